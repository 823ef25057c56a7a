"""Match a log in one call, with no workspace."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.arrays import run_starts
from bluelight.avls.cleaning import CleaningSettings, clean_journeys
from bluelight.avls.dispatch import (
    ACTIVATION_COLUMNS,
    INCIDENT_COLUMNS,
    activation_rows,
    incident_rows,
    join_activations,
    join_incidents,
)
from bluelight.avls.journeys import SelectionSettings, group_journeys
from bluelight.avls.logs import read_log
from bluelight.avls.shapes import select_journeys
from bluelight.errors import InputError
from bluelight.files.columns import ReadSettings
from bluelight.files.places import read_places
from bluelight.files.tables import Source, Table
from bluelight.matching.drives import Drives
from bluelight.matching.estimation import estimate_settings
from bluelight.matching.matcher import Matcher
from bluelight.matching.matches import Matches
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Tracks, to_tracks
from bluelight.network.extent import check_place
from bluelight.network.roads import RoadNetwork

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class MatchedLog:
    rows: pd.DataFrame  # every row, in order of journey and time
    matches: Matches  # of the rows with no problem
    match_seconds: float  # from candidate search to finished paths

    def _journeys(self) -> pd.DataFrame:
        heads = self.rows[run_starts(self.rows.journey.to_numpy())]
        return heads.reindex(columns=["incident_id", "callsign"]).reset_index(drop=True)

    def parts(self) -> pd.DataFrame:
        """One row per unbroken part of a journey, and one with the reason for each unmatched journey."""
        return self.matches.journey_table(self._journeys())

    def links(self) -> pd.DataFrame:
        """One row per link driven, with its entry time and speed."""
        legs = self.matches.leg_table()
        return self._journeys().iloc[legs.pop("journey")].reset_index(drop=True).join(legs)

    def fixes(self) -> pd.DataFrame:
        """One row per input row, with its link or the reason that it has none."""
        placed = self.matches.fix_table().set_axis(self.rows.index[self.rows.problem.isna()])
        table = self.rows.filter(["file", "line", "incident_id", "callsign", "time"]).join(placed)
        table["status"] = table.status.fillna(self.rows.problem.astype("str"))
        return table.sort_values(["file", "line"]).reset_index(drop=True)


def make_matcher(network: RoadNetwork, tracks: Tracks, settings: MatchSettings) -> Matcher:
    if settings.estimate:
        settings = estimate_settings(network, tracks, settings)
        log.info(f"estimated GPS error {settings.gps_error_m:.1f} m, detour scale {settings.detour_scale_m:.1f} m")
    return Matcher(network, settings)


def _read(
    logs: Source | Sequence[Source], network: RoadNetwork, timezone: str, reading: ReadSettings | None
) -> pd.DataFrame:
    tables = []
    for source in [logs] if isinstance(logs, str | Path | pd.DataFrame) else logs:
        name = "the table" if isinstance(source, pd.DataFrame) else str(source)
        rows = read_log(source, timezone=timezone, settings=reading)
        if rows.problem.notna().all():
            detail = f"line {rows.line[0]}: {rows.problem[0]}" if len(rows) else "it has only a header"
            raise InputError(f"{name}: no row can be used; {detail}.")
        check_place(rows, network, name)
        tables.append(rows.assign(file=pd.Series(name, index=rows.index, dtype="category")))
    return pd.concat(tables, ignore_index=True)


def _sound(rows: pd.DataFrame) -> pd.DataFrame:
    if (bad := rows.problem.notna()).any():
        log.warning(f"{bad.sum():,} rows cannot be read and were left out; the first: {rows.problem[bad].iloc[0]}")
    return rows[~bad]


def match_log(
    logs: Source | Sequence[Source],
    network: RoadNetwork,
    *,
    timezone: str = "UTC",
    settings: MatchSettings | None = None,
    reading: ReadSettings | None = None,
    threads: int | None = None,
) -> MatchedLog:
    """Match every journey from its first fix to its last, with no selection or cleansing."""
    rows = group_journeys(_read(logs, network, timezone, reading))
    readable = _sound(rows)
    tracks = to_tracks(readable, network.crs)._replace(
        first=np.searchsorted(readable.journey, np.arange(rows.journey.max() + 2))
    )
    matcher = make_matcher(network, tracks, settings or MatchSettings())
    matcher.match(tracks.journeys(0, 0))  # loads the compiled code, which is no part of the time
    started = time.perf_counter()
    matches = matcher.match(tracks, threads=threads)
    return MatchedLog(rows, matches, time.perf_counter() - started)


def prepare_drives(
    logs: Source | Sequence[Source],
    network: RoadNetwork,
    *,
    timezone: str = "UTC",
    selection: SelectionSettings | None = None,
    cleaning: CleaningSettings | None = None,
    matching: MatchSettings | None = None,
    reading: ReadSettings | None = None,
    activations: Source | None = None,
    incidents: Source | None = None,
    stations: Source | None = None,
    hospitals: Source | None = None,
) -> Drives:
    """Select, cleanse and match the blue-light journeys of logs, ready for `fit_model`. No suite is run."""
    selection, cleaning = selection or SelectionSettings(), cleaning or CleaningSettings()
    rows = _read(logs, network, timezone, reading)
    rows = _sound(rows).astype({"callsign": "category"})
    if activations is not None:
        rows = join_activations(
            rows, _sound(activation_rows(Table(activations, ACTIVATION_COLUMNS, reading), timezone=timezone))
        )
    if incidents is not None:
        rows = join_incidents(
            rows, _sound(incident_rows(Table(incidents, INCIDENT_COLUMNS, reading), timezone=timezone))
        )
    places = {
        name: read_places(source, settings=reading)
        for name, source in (("stations", stations), ("hospitals", hospitals))
        if source is not None
    }
    chosen = select_journeys(rows.rename(columns={"file": "source"}), selection, network, **places)
    cleaned = clean_journeys(chosen.fixes, cleaning)
    for note in chosen.notes + cleaned.notes:
        log.info(note)
    if cleaned.journeys.empty:
        raise InputError(f"no journey is left after selection and cleansing. {'; '.join(chosen.notes)}")
    tracks = to_tracks(cleaned.fixes, network.crs)
    matches = make_matcher(network, tracks, matching or MatchSettings()).match(tracks)
    return Drives.from_matches(cleaned.fixes, cleaned.journeys, matches, cleaning)

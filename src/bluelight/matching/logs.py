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
from bluelight.avls.logs import LOG_HEADINGS, log_rows
from bluelight.avls.shapes import select_journeys
from bluelight.avls.unnamed_vehicles import vehicle_names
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
from bluelight.words import counted

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class MatchedLog:
    rows: pd.DataFrame  # every row, in order of journey and time
    matches: Matches  # of the rows with no problem
    match_seconds: float  # from candidate search to finished paths

    def parts(self) -> pd.DataFrame:
        """One row per unbroken part of a journey, and one with the reason for each unmatched journey."""
        return self.matches.journey_table(self._journey_labels())

    def links(self) -> pd.DataFrame:
        """One row per link driven, with its entry time and speed."""
        legs = self.matches.leg_table()
        labels = self._journey_labels().iloc[legs.journey].reset_index(drop=True)
        return labels.join(legs.drop(columns="journey"))

    def fixes(self) -> pd.DataFrame:
        """One row per input row, with its link or the reason that it has none."""
        placed = self.matches.fix_table().set_axis(self.rows.index[self.rows.problem.isna()])
        table = self.rows.filter(["file", "line", "incident_id", "callsign", "time"]).join(placed)
        table["status"] = table.status.fillna(self.rows.problem.astype("str"))
        return table.sort_values(["file", "line"]).reset_index(drop=True)

    def _journey_labels(self) -> pd.DataFrame:
        first_rows = self.rows[run_starts(self.rows.journey.to_numpy())]
        return first_rows.reindex(columns=["incident_id", "callsign"]).reset_index(drop=True)


def make_matcher(network: RoadNetwork, tracks: Tracks, settings: MatchSettings) -> Matcher:
    if settings.estimate:
        settings = estimate_settings(network, tracks, settings)
        log.info(f"estimated GPS error {settings.gps_error_m:.1f} m, detour scale {settings.detour_scale_m:.1f} m")
    return Matcher(network, settings)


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
    rows = group_journeys(_read_logs(logs, network, timezone, reading))
    readable = _readable(rows)
    # A journey with no readable row keeps its number, so that it is reported as unmatched.
    journey_count = rows.journey.max() + 1
    first_fix = np.searchsorted(readable.journey, np.arange(journey_count + 1))
    tracks = to_tracks(readable, network.crs)._replace(first=first_fix)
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
    cleaning = cleaning or CleaningSettings()
    rows = _readable(_read_logs(logs, network, timezone, reading)).astype({"callsign": "category"})
    if activations is not None:
        table = Table(activations, ACTIVATION_COLUMNS, reading)
        rows = join_activations(rows, _readable(activation_rows(table, timezone=timezone)))
    if incidents is not None:
        table = Table(incidents, INCIDENT_COLUMNS, reading)
        rows = join_incidents(rows, _readable(incident_rows(table, timezone=timezone)))
    chosen = select_journeys(
        rows.rename(columns={"file": "source"}),
        selection or SelectionSettings(),
        network,
        stations=None if stations is None else read_places(stations, settings=reading),
        hospitals=None if hospitals is None else read_places(hospitals, settings=reading),
    )
    cleaned = clean_journeys(chosen.fixes, cleaning)
    for note in chosen.notes + cleaned.notes:
        log.info(note)
    if cleaned.journeys.empty:
        raise InputError(f"no journey is left after selection and cleansing. {'; '.join(chosen.notes)}")
    tracks = to_tracks(cleaned.fixes, network.crs)
    matches = make_matcher(network, tracks, matching or MatchSettings()).match(tracks)
    return Drives.from_matches(cleaned.fixes, cleaned.journeys, matches, cleaning)


def _read_logs(
    logs: Source | Sequence[Source], network: RoadNetwork, timezone: str, reading: ReadSettings | None
) -> pd.DataFrame:
    sources = [logs] if isinstance(logs, str | Path | pd.DataFrame) else logs
    tables = []
    for source, vehicle in zip(sources, vehicle_names(sources), strict=True):
        name = "the table" if isinstance(source, pd.DataFrame) else str(source)
        rows = log_rows(Table(source, LOG_HEADINGS, reading), timezone=timezone, vehicle=vehicle)
        if rows.problem.notna().all():
            detail = f"line {rows.line[0]}: {rows.problem[0]}" if len(rows) else "it has only a header"
            raise InputError(f"{name}: no row can be used; {detail}.")
        check_place(rows, network, name)
        tables.append(rows.assign(file=pd.Series(name, index=rows.index, dtype="category")))
    return pd.concat(tables, ignore_index=True)


def _readable(rows: pd.DataFrame) -> pd.DataFrame:
    bad = rows.problem.notna()
    if bad.any():
        log.warning(f"left out {counted(bad.sum(), 'row')} that cannot be used; the first: {rows.problem[bad].iloc[0]}")
    return rows[~bad]

"""Match a log in one call, with no workspace."""

import logging
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from bluelight.arrays import run_starts
from bluelight.avls.cleaning import CleaningSettings, clean_journeys
from bluelight.avls.journeys import SelectionSettings, group_journeys, select_rows
from bluelight.avls.logs import check_place, read_log
from bluelight.errors import InputError
from bluelight.files.columns import ReadSettings
from bluelight.matching.drives import Drives
from bluelight.matching.estimation import estimate_settings
from bluelight.matching.matcher import Matcher
from bluelight.matching.matches import Matches
from bluelight.matching.settings import MatchSettings
from bluelight.matching.tracks import Tracks, to_tracks
from bluelight.network.roads import RoadNetwork

log = logging.getLogger(__name__)
Log: TypeAlias = str | Path | pd.DataFrame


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


def _read(logs: Log | Sequence[Log], network: RoadNetwork, timezone: str, reading: ReadSettings | None) -> pd.DataFrame:
    tables = []
    for source in [logs] if isinstance(logs, Log) else logs:
        name = "the table" if isinstance(source, pd.DataFrame) else str(source)
        rows = read_log(source, timezone=timezone, settings=reading)
        if rows.problem.notna().all():
            detail = f"line {rows.line[0]}: {rows.problem[0]}" if len(rows) else "it has only a header"
            raise InputError(f"{name}: no row can be used; {detail}.")
        check_place(rows, network, name)
        tables.append(rows.assign(file=pd.Series(name, index=rows.index, dtype="category")))
    return pd.concat(tables, ignore_index=True)


def match_log(
    logs: Log | Sequence[Log],
    network: RoadNetwork,
    *,
    timezone: str = "UTC",
    settings: MatchSettings | None = None,
    reading: ReadSettings | None = None,
    threads: int | None = None,
) -> MatchedLog:
    """Match every journey from its first fix to its last, with no selection or cleansing."""
    rows = group_journeys(_read(logs, network, timezone, reading))
    readable = rows.problem.isna().to_numpy()
    if not readable.all():
        log.warning(
            f"{(~readable).sum():,} rows cannot be read and were left out; the first: {rows.problem[~readable].iloc[0]}"
        )
    tracks = to_tracks(rows[readable], network.crs)
    tracks = tracks._replace(first=np.searchsorted(rows.journey[readable], np.arange(rows.journey.max() + 2)))
    matcher = make_matcher(network, tracks, settings or MatchSettings())
    matcher.match(tracks.journeys(0, 0))  # loads the compiled code, which is no part of the time
    started = time.perf_counter()
    matches = matcher.match(tracks, threads=threads)
    return MatchedLog(rows, matches, time.perf_counter() - started)


def prepare_drives(
    logs: Log | Sequence[Log],
    network: RoadNetwork,
    *,
    timezone: str = "UTC",
    selection: SelectionSettings | None = None,
    cleaning: CleaningSettings | None = None,
    matching: MatchSettings | None = None,
    reading: ReadSettings | None = None,
) -> Drives:
    """Select, cleanse and match the blue-light journeys of logs, ready for `fit_model`. No suite is run."""
    selection, cleaning = selection or SelectionSettings(), cleaning or CleaningSettings()
    rows = _read(logs, network, timezone, reading)
    chosen, _, notes = select_rows(rows, selection)
    for note in notes:
        log.info(note)
    fixes = group_journeys(rows[chosen & rows.problem.isna()], split_gap_s=selection.split_gap_s)
    fixes = clean_journeys(fixes, cleaning)[0]
    if fixes.empty:
        raise InputError(f"no journey is left after selection and cleansing. {' '.join(notes)}")
    tracks = to_tracks(fixes, network.crs)
    return Drives.from_matches(
        fixes, make_matcher(network, tracks, matching or MatchSettings()).match(tracks), cleaning
    )

"""Name the vehicle of a log that does not. Two vehicles must never get one name."""

import logging
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.avls.trails import earth_centred_m
from bluelight.errors import InputError
from bluelight.files.tables import Source, Table
from bluelight.files.times import epoch_seconds
from bluelight.words import quoted

log = logging.getLogger(__name__)
_FASTEST_MPS = 70
_GPS_ERROR_M = 150
_MAX_JUMP_SHARE = 0.05  # of one vehicle's steps
_GLITCH_JUMPS = 2  # there and back


def vehicle_names(sources: Sequence[Source]) -> list[str]:
    """Each file's name without its endings, and with as many of its folders as tell it from the others."""
    paths = [
        Path(f"vehicle {number}") if isinstance(source, pd.DataFrame) else Path(source).resolve()
        for number, source in enumerate(sources, start=1)
    ]
    return [_shortest_name(path, set(paths) - {path}) for path in paths]


def _shortest_name(path: Path, others: set[Path]) -> str:
    for depth in range(1, len(path.parts) + 1):
        if all(_name(other, depth) != _name(path, depth) for other in others):
            return _name(path, depth)
    return path.name  # the files differ only in their endings


def _name(path: Path, depth: int) -> str:
    return "/".join([*path.parts[-depth:-1], path.name.partition(".")[0] or path.name])


def callsigns_of_unnamed(rows: pd.DataFrame, table: Table, vehicle: str) -> pd.Series:
    """One vehicle, unless the rows are in two places at once. Then each incident is one, or the log is refused."""
    callsigns = pd.Series(vehicle, index=rows.index, dtype="str")
    if _jumps_about(rows, callsigns):
        if "incident_id" in rows:
            callsigns += " " + rows.incident_id.astype("str").fillna("")
        if _jumps_about(rows, callsigns):
            raise InputError(
                f"{table.name}: no column for callsign, and its rows are of more than one vehicle; its headings are "
                f"{quoted(table.headings, most=20)}. Rename the column, or map it under avls.columns in params.yaml."
            )
    if table.unread:
        log.warning(
            f"{table.name}: has no column for callsign, so it is taken for one vehicle, {vehicle}. If any of "
            f"{quoted(table.unread)} names the vehicle, map it under avls.columns."
        )
    return callsigns.astype("category")


def _jumps_about(rows: pd.DataFrame, callsigns: pd.Series) -> bool:
    is_placed = rows.problem.isna() & ((rows.lat != 0) | (rows.lon != 0)) & ~rows.time_repeats
    fixes = rows[is_placed].assign(callsign=callsigns).sort_values(["callsign", "time"], kind="stable")
    if len(fixes) < 2:
        return False
    time_s = epoch_seconds(fixes.time)
    stamp_s = 60 if (time_s % 60 == 0).all() else 1  # a spreadsheet may have dropped the seconds
    step_m = np.linalg.norm(np.diff(earth_centred_m(fixes), axis=0), axis=1)
    is_jump = step_m > _GPS_ERROR_M + _FASTEST_MPS * (np.diff(time_s) + stamp_s)
    jumps = (is_jump & fixes.callsign.duplicated().to_numpy()[1:]).sum()
    return bool(jumps > max(_GLITCH_JUMPS, _MAX_JUMP_SHARE * len(fixes)))

"""How the last training run ended, and whether the feed still brings anything."""

import time
from datetime import UTC, datetime
from typing import NamedTuple

from bluelight.files.atomic import read_json, write_json
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.sections import ScheduleSettings
from bluelight.units import SECONDS_PER_DAY

_RECORD = "last_run.json"


class LastRun(NamedTuple):
    ended_s: float
    newest_row_s: float
    failure: str  # empty if it ran to its end
    silence: str  # empty unless it found that the feed has stopped


def last_run(workspace: Workspace) -> LastRun | None:
    record = workspace.state / _RECORD
    return LastRun(**read_json(record)) if record.exists() else None


def record_run(workspace: Workspace, *, failure: str = "", silence: str = "") -> None:
    first_line, _, _ = failure.partition("\n")  # the rest may quote rows
    write_json(workspace.private(_RECORD), LastRun(time.time(), newest_row_s(workspace), first_line, silence)._asdict())


def newest_row_s(workspace: Workspace) -> float:
    _, last_s = Catalogue.load(workspace).span_s
    return last_s


def describe_silence(workspace: Workspace, settings: ScheduleSettings, *, nothing_new: bool) -> str:
    """Empty unless the newest row is old, and is no newer than at the last run. Loading history is thus no alarm."""
    newest_s = newest_row_s(workspace)
    before = last_run(workspace)
    has_stalled = newest_s == before.newest_row_s if before and not before.failure else nothing_new
    days = (time.time() - newest_s) / SECONDS_PER_DAY
    if not has_stalled or days < settings.max_silence_days:
        return ""
    date = datetime.fromtimestamp(newest_s, UTC)
    return f"The feed seems to have stopped. Its newest row is of {date:%Y-%m-%d}, which is {days:,.0f} days ago."

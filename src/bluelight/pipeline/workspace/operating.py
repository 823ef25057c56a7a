"""The few params that `status` and other quick commands need.

Checking params.yaml imports every stage's settings, which takes longer than all else that such a command does. So the
result is kept until the file or the code changes.
"""

import hashlib
from contextlib import suppress

from pydantic import BaseModel

from bluelight.files.atomic import write_text
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.sections import RetentionSettings, ScheduleSettings
from bluelight.source_code import code_hash

_RECORD = "checked_params.json"


class OperatingParams(BaseModel):
    checked: str  # a hash of the params.yaml that passed, and of the code that passed it
    timezone: str
    model_name: str
    schedule: ScheduleSettings
    retention: RetentionSettings


def params_hash(workspace: Workspace) -> str:
    """It changes with params.yaml, and with any of Bluelight's code."""
    content = workspace.params_file.read_bytes() if workspace.params_file.is_file() else b""
    return hashlib.sha256(content + code_hash(".").encode()).hexdigest()[:16]


def operating_params(workspace: Workspace) -> OperatingParams:
    """A mistake anywhere in params.yaml is an error, as it is for `Workspace.params`."""
    checked = params_hash(workspace)
    record = workspace.state / _RECORD
    with suppress(OSError, ValueError):
        kept = OperatingParams.model_validate_json(record.read_bytes())
        if kept.checked == checked:
            return kept
    params = workspace.params()
    operating = OperatingParams(
        checked=checked,
        timezone=params.timezone,
        model_name=params.tracking.model_name,
        schedule=params.schedule,
        retention=params.retention,
    )
    if workspace.state.is_dir():  # a monitor, which may be another user, must not come to own the folder
        with suppress(OSError):
            write_text(record, operating.model_dump_json())
    return operating

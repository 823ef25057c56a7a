"""The stage that holds a month's rows to the expectations, and quarantines those that fail."""

import logging

import pandas as pd

from bluelight.avls.dispatch import ACTIVATION_TIMES
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.validation import Validation, superseded, validate_rows
from bluelight.errors import InputError
from bluelight.files.atomic import write_json
from bluelight.files.output import write_table
from bluelight.network.extent import km_off_network
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.words import counted

log = logging.getLogger(__name__)


def validate(workspace: Workspace, params: Params, month: str) -> None:
    rows = pd.read_parquet(workspace.data / "months" / f"{month}.parquet")
    rows_in = len(rows)
    rows = rows[~superseded(rows)].reset_index(drop=True)
    rows["km_off_network"] = km_off_network(RoadNetwork.load(workspace.network_file), rows.lat, rows.lon)
    result = validate_rows(rows, workspace.expectations, params.validation)
    bad = result.reasons.notna()

    _quarantine(workspace, month, rows[bad], result)
    valid = rows[~bad].filter([*LOG_NAMES, *ACTIVATION_TIMES, "source"])
    write_table(valid, workspace.data / "valid" / f"{month}.parquet")

    counts = {
        "rows_in": rows_in,
        "quarantined": int(bad.sum()),
        "quarantined_by": _count_by_reason(rows[bad], result.reasons[bad]),
        "duplicates": rows_in - len(rows),
        "checks": result.checks,
    }
    write_json(workspace.funnel_file(month, "validate.json"), counts)
    repeated = counted(rows_in - len(rows), "duplicate")
    log.info(f"  {counted(rows_in, 'row')}: {counts['quarantined']:,} quarantined, {repeated}")


def _quarantine(workspace: Workspace, month: str, bad_rows: pd.DataFrame, result: Validation) -> None:
    """Write the bad rows where the user can look at them, and then stop if the month as a whole fails."""
    quarantine = workspace.data / "quarantine" / f"{month}.csv"
    explained = bad_rows.assign(reason=result.reasons.dropna())
    write_table(explained.filter(["source", "line", "reason", *LOG_NAMES]), quarantine)
    if result.failures:
        failures = "\n  ".join(result.failures)
        raise InputError(
            f"{month} failed validation, so nothing was trained.\n  {failures}\nAll bad rows are in {quarantine}. "
            f"Ingest a corrected file, change expectations/, or run `bluelight withdraw {month}`."
        )


def _count_by_reason(bad_rows: pd.DataFrame, reasons: pd.Series) -> dict[str, int]:
    # The reader's reasons quote the cell, so hardly two are alike. Count them under one heading.
    reasons = reasons.mask(bad_rows.problem.notna(), "a cell cannot be read or believed")
    return {f"quarantined: {_as_fault(reason)}": count for reason, count in reasons.value_counts().items()}


def _as_fault(reason: str) -> str:
    """An expectation's description says what a good row is like, so say that the bad row fails it."""
    _, separator, description = reason.partition(": ")
    return f'fails "{description}"' if separator else reason

"""The stage that stops a run whose journeys are missing, or do not look like drives."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.avls.plausibility import check_journeys
from bluelight.avls.suites import JOURNEY_SUITE
from bluelight.errors import InputError
from bluelight.evaluation.funnel import format_funnel
from bluelight.files.atomic import read_json, write_json
from bluelight.pipeline.dag.funnel import steps_to_cleaning
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.shipped import shipped

log = logging.getLogger(__name__)
_TRY = "`bluelight ingest --dry-run FILE` lists a log's codes, and shows the journeys that your settings give."


def check(workspace: Workspace, params: Params) -> None:
    months = {month: pd.read_parquet(workspace.journeys_file(month)) for month in workspace.months()}
    months = {month: journeys for month, journeys in months.items() if len(journeys)}
    _require_journeys(workspace, list(months))
    result = check_journeys(months, journey_suite(workspace))
    if result.failures:
        log.info(format_funnel(steps_to_cleaning(workspace, result.months or workspace.months())))
        which = f" of {', '.join(result.months)}" if result.months else ""
        raise InputError(
            f"the journeys{which} do not look like drives, so nothing was trained.\n{result.explain()}\n{_TRY} "
            f"The journeys are listed in {workspace.data / 'journeys'}. If they are right as they are, change "
            f"{workspace.root / 'expectations' / JOURNEY_SUITE}."
        )
    write_json(workspace.data / "journey_checks.json", result.checks)
    log.info(f"  {sum(map(len, months.values())):,} journeys pass {len(result.checks)} checks that they are drives")


def journey_suite(workspace: Workspace) -> Path:
    own = workspace.root / "expectations" / JOURNEY_SUITE
    if own.exists():
        return own
    default = shipped("expectations") / JOURNEY_SUITE
    log.info(f"  expectations/{JOURNEY_SUITE} is missing, so the default is used. To edit it, copy {default} there")
    return default


def _require_journeys(workspace: Workspace, with_journeys: list[str]) -> None:
    """A full newest month with no journey means that the export has changed, and must not pass for nothing new."""
    counts = {month: read_json(workspace.data / "funnel" / f"{month}.clean.json") for month in workspace.months()}
    rows = {month: each["kept"] + sum(each["filtered"].values()) for month, each in counts.items()}
    month = workspace.months()[-1] if with_journeys else max(rows, key=rows.__getitem__)
    if month in with_journeys or rows[month] < np.median(list(rows.values())) / 5:
        return
    log.info(format_funnel(steps_to_cleaning(workspace, [month])))
    reasons = [f"{reason} ({count:,} rows)" for reason, count in counts[month]["filtered"].items() if count]
    raise InputError(
        f"no journey of {month} is left after selection and cleaning: {'; '.join([*reasons, *counts[month]['notes']])}"
        f".\n{_TRY}"
    )

"""The stage that stops a run whose journeys are missing, or do not look like drives."""

import logging
from typing import NoReturn

import numpy as np
import pandas as pd

from bluelight.avls.plausibility import Plausibility, check_journeys
from bluelight.avls.suites import JOURNEY_SUITE
from bluelight.errors import InputError
from bluelight.evaluation.funnel import format_funnel
from bluelight.files.atomic import read_json, write_json
from bluelight.pipeline.dag.funnel import steps_to_cleaning
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.words import counted

log = logging.getLogger(__name__)
_ADVICE = "`bluelight ingest --dry-run FILE` lists a log's codes, and shows the journeys that your settings give."


def check(workspace: Workspace, params: Params) -> None:
    if not workspace.log_months():
        write_json(workspace.journey_checks_file, [])
        log.info("  there are no GPS journeys to check")
        return
    months = {month: pd.read_parquet(workspace.journeys_file(month)) for month in workspace.log_months()}
    months = {month: journeys for month, journeys in months.items() if len(journeys)}
    _require_journeys(workspace, list(months))
    result = check_journeys(months, workspace.suite(JOURNEY_SUITE))
    if result.failures:
        _stop_as_implausible(workspace, result)
    write_json(workspace.journey_checks_file, result.checks)
    journey_count = sum(len(journeys) for journeys in months.values())
    log.info(f"  {journey_count:,} journeys pass {len(result.checks)} checks that they are drives")


def _require_journeys(workspace: Workspace, months_with_journeys: list[str]) -> None:
    """Stop if the newest month has no journey, unless it has few rows. If no month has one, explain the largest.

    A full month with no journey means that the export has changed. The run must not end as if nothing were new.
    """
    counts = {month: read_json(workspace.funnel_file(month, "clean.json")) for month in workspace.log_months()}
    rows = {month: count["kept"] + sum(count["filtered"].values()) for month, count in counts.items()}
    largest = max(rows, key=lambda month: rows[month])
    month = workspace.log_months()[-1] if months_with_journeys else largest
    has_few_rows = rows[month] < np.median(list(rows.values())) / 5
    if month in months_with_journeys or has_few_rows:
        return
    log.info(format_funnel(steps_to_cleaning(workspace, [month])))
    reasons = [f"{reason} ({counted(count, 'row')})" for reason, count in counts[month]["filtered"].items() if count]
    reasons += counts[month]["notes"]
    raise InputError(f"no journey of {month} is left after selection and cleaning: {'; '.join(reasons)}.\n{_ADVICE}")


def _stop_as_implausible(workspace: Workspace, result: Plausibility) -> NoReturn:
    log.info(format_funnel(steps_to_cleaning(workspace, result.months or workspace.log_months())))
    which = f" of {', '.join(result.months)}" if result.months else ""
    raise InputError(
        f"the journeys{which} do not look like drives, so nothing was trained.\n{result.explain()}\n{_ADVICE} "
        f"The journeys are listed in {workspace.data / 'journeys'}. If they are right as they are, change "
        f"{workspace.expectations / JOURNEY_SUITE}."
    )

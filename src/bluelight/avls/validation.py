"""Check a month's rows against Great Expectations suites, and set the bad ones aside with a reason each."""

import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from bluelight.arrays import Bools, Ints
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.suites import JOURNEY_SUITE, RESPONSE_SUITE, Check, Checker, Finding, load_suite
from bluelight.errors import InputError
from bluelight.privacy import blur_positions
from bluelight.settings import Settings
from bluelight.words import counted

log = logging.getLogger(__name__)
_EXAMPLE_ROWS = 3
_NO_CHECK = -1


class ValidationSettings(Settings):
    max_quarantined_share: float = Field(default=0.1, ge=0, le=1)


@dataclass(frozen=True)
class Validation:
    reasons: pd.Series  # by row; missing for a good row
    checks: list[dict[str, Any]]  # by expectation: name, outcome and unexpected
    failures: list[str]  # why the month may not be used


def superseded(rows: pd.DataFrame) -> Bools:
    """Rows that repeat another, or for whose vehicle and time a later file has a row. `order` numbers the files."""
    content = [name for name in LOG_NAMES if name in rows]
    keyed = (rows.time.notna() & rows.callsign.notna()).to_numpy()
    shares_key = keyed & rows.duplicated(["callsign", "time"], keep=False).to_numpy()
    rivals = rows[shares_key]
    newest_file = rivals.groupby(["callsign", "time"], observed=True).order.transform("max")
    result = np.zeros(len(rows), dtype=bool)
    result[shares_key] = (rivals.order < newest_file) | rivals.duplicated([*content, "order"])
    return result


def validate_rows(rows: pd.DataFrame, suites: Path, settings: ValidationSettings) -> Validation:
    """Run every suite for rows in the folder. An expectation on an optional column that the log lacks is skipped."""
    checker = Checker()
    rows = rows.reset_index(drop=True)
    checks = _load_row_suites(suites)
    absent_columns = {name for name in LOG_NAMES if name not in rows}
    first_failed = np.full(len(rows), _NO_CHECK, dtype=np.int32)  # by row, the first check that it fails
    records = []
    failures = []
    for number, check in enumerate(checks):
        if absent_columns & set(check.columns):
            records.append(check.record("skipped", unexpected=0))
            continue
        finding = checker.run(check, rows)
        bad = finding.unexpected
        records.append(check.record("passed" if finding.passed else "failed", unexpected=len(bad)))
        if check.only_warns:
            if not finding.passed:
                log.warning(_describe_failure(check, finding, rows).partition("\n")[0])  # the log is no place for rows
            continue
        first_failed[bad[first_failed[bad] == _NO_CHECK]] = number
        if not finding.passed:
            failures.append(_describe_failure(check, finding, rows))
    quarantined_count = (first_failed != _NO_CHECK).sum()
    if not failures and quarantined_count > settings.max_quarantined_share * len(rows):
        failures.append(_describe_quarantine(rows, first_failed, checks, settings))
    return Validation(reasons=_reasons(rows, first_failed, checks), checks=records, failures=failures)


def _load_row_suites(folder: Path) -> list[Check]:
    files = sorted(file for file in folder.glob("*.json") if file.name not in (JOURNEY_SUITE, RESPONSE_SUITE))
    if not files:
        raise InputError(f"{folder}: holds no suite for rows. Copy avls.json there from a new workspace.")
    return [check for file in files for check in load_suite(file)]


def _reasons(rows: pd.DataFrame, first_failed: Ints, checks: list[Check]) -> pd.Series:
    names = [check.name for check in checks]
    quarantined = np.flatnonzero(first_failed != _NO_CHECK)
    from_suites = pd.Series([names[number] for number in first_failed[quarantined]], index=quarantined, dtype=object)
    # What could not be read is never used, whatever the suites say, and the reader's own reason is the most exact.
    from_reader = rows.problem.dropna().astype(object)
    return from_reader.combine_first(from_suites).reindex(rows.index)


def _describe_failure(check: Check, finding: Finding, rows: pd.DataFrame) -> str:
    bad = finding.unexpected
    if not len(bad):
        return f"{check.name} in {check.file.name} fails: found {finding.observed}."
    return (
        f"{check.name} fails on {_share(len(bad), finding.judged)}, and {check.file.name} allows "
        f"{check.allowed_share:.1%}.{_examples(rows, bad, check.columns)}"
    )


def _describe_quarantine(
    rows: pd.DataFrame, first_failed: Ints, checks: list[Check], settings: ValidationSettings
) -> str:
    failed = first_failed[first_failed != _NO_CHECK]
    commonest = int(np.bincount(failed).argmax())
    examples = _examples(rows, np.flatnonzero(first_failed == commonest), columns=[])
    return (
        f"{_share(len(failed), len(rows))} are quarantined, and validation.max_quarantined_share allows "
        f"{settings.max_quarantined_share:.1%}. Most fail {checks[commonest].name}.{examples}"
    )


def _share(count: int, total: int) -> str:
    return f"{count:,} of {counted(total, 'row')} ({count / total:.1%})"


def _examples(rows: pd.DataFrame, bad: Ints, columns: list[str]) -> str:
    """A line for each of the first few bad rows, with its values in `columns`, or else its position."""
    lines = []
    for _, row in rows.iloc[bad[:_EXAMPLE_ROWS]].iterrows():
        if pd.notna(row.problem):
            fault = row.problem
        else:
            fault = ", ".join(f"{name} is {row[name]}" for name in columns or ["lat", "lon"])
        lines.append(f"\n    {row.get('source', 'log')}, line {row.line}: {blur_positions(fault)}")
    return "".join(lines)

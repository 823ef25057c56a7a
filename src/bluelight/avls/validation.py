"""Check a month's rows against Great Expectations suites, and set the bad ones aside with a reason each."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from bluelight.arrays import Bools, Ints
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.suites import JOURNEY_SUITE, Check, Checker, load_suite
from bluelight.errors import InputError
from bluelight.settings import Settings

_EXAMPLES = 3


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
    rivals, result = rows[shares_key], np.zeros(len(rows), dtype=bool)
    newest = rivals.groupby(["callsign", "time"], observed=True).order.transform("max")
    result[shares_key] = (rivals.order < newest) | rivals.duplicated([*content, "order"])
    return result


def validate_rows(rows: pd.DataFrame, suites: Path, settings: ValidationSettings) -> Validation:
    """Run every suite for rows in the folder. An expectation on an optional column that the log lacks is skipped."""
    checker = Checker()
    rows = rows.reset_index(drop=True)
    reason = np.full(len(rows), -1, dtype=np.int32)
    checks: list[dict[str, Any]] = []
    failures = []
    for check in _load_row_suites(suites):
        if {name for name in LOG_NAMES if name not in rows} & set(check.columns):
            checks.append({"name": check.name, "outcome": "skipped", "unexpected": 0})
            continue
        finding = checker.run(check, rows)
        bad = finding.unexpected
        reason[bad[reason[bad] < 0]] = len(checks)
        checks.append({"name": check.name, "outcome": "passed" if finding.passed else "failed", "unexpected": len(bad)})
        if not finding.passed and len(bad):
            failures.append(
                f"{check.name} fails on {_share(len(bad), len(rows))}, and {check.file.name} allows "
                f"{check.allowed_share:.1%}.{_examples(rows, bad, check.columns)}"
            )
        elif not finding.passed:
            failures.append(f"{check.name} in {check.file.name} fails: found {finding.observed}.")
    quarantined = np.flatnonzero(reason >= 0)
    if not failures and len(quarantined) > settings.max_quarantined_share * len(rows):
        worst = int(np.bincount(reason[quarantined]).argmax())
        failures.append(
            f"{_share(len(quarantined), len(rows))} are quarantined, and validation.max_quarantined_share allows "
            f"{settings.max_quarantined_share:.1%}. Most fail "
            f"{checks[worst]['name']}.{_examples(rows, np.flatnonzero(reason == worst), [])}"
        )
    reasons = pd.Series([checks[check]["name"] for check in reason[quarantined]], index=quarantined, dtype=object)
    # What could not be read is never used, whatever the suites say, and the reader's own reason is the most exact.
    return Validation(rows.problem.dropna().astype(object).combine_first(reasons).reindex(rows.index), checks, failures)


def _load_row_suites(folder: Path) -> list[Check]:
    files = sorted(file for file in folder.glob("*.json") if file.name != JOURNEY_SUITE)
    if not files:
        raise InputError(f"{folder}: holds no suite for rows. Copy avls.json there from a new workspace.")
    return [check for file in files for check in load_suite(file)]


def _share(count: int, rows: int) -> str:
    return f"{count:,} of {rows:,} rows ({count / rows:.1%})"


def _examples(rows: pd.DataFrame, bad: Ints, columns: list[str]) -> str:
    lines = []
    for _, row in rows.iloc[bad[:_EXAMPLES]].iterrows():
        shown = (
            row.problem
            if pd.notna(row.problem)
            else ", ".join(f"{name} is {row[name]}" for name in columns or ["lat", "lon"])
        )
        lines.append(f"\n    {row.get('source', 'log')}, line {row.line}: {shown}")
    return "".join(lines)

"""Hold responses to their Great Expectations suite.

An expectation on single rows quarantines those that fail it. One on a whole column, such as its median, quarantines
nothing, and judges whether the responses that are left look like drives.
"""

import logging
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bluelight.avls.plausibility import too_many_for_chance
from bluelight.avls.suites import Check, Checker, Finding, load_suite
from bluelight.avls.validation import ValidationSettings
from bluelight.privacy import blur_positions

log = logging.getLogger(__name__)
_UNREADABLE = "a cell of a response cannot be read or believed"
_UNUSABLE = "a response has no start, or takes no time"
_EXAMPLE_ROWS = 3
_ROWS_FOR_A_MEDIAN = 30
_TIMES_ADVICE = (
    "Check that the times run from setting off to arriving, and not from the call or until the vehicle is clear, and "
    "that a duration is in the unit that its heading names."
)
_PLACES_ADVICE = "Check that the road file covers the responses, and that no lat and lon are swapped."
_ADVICE = {
    "actual_s": _TIMES_ADVICE,
    "minutes": _TIMES_ADVICE,
    "straight_kmh": _TIMES_ADVICE,
    "km_from_road": _PLACES_ADVICE,
    "swapped": _PLACES_ADVICE,
    "from_lat": "Give the stations, with the ids that the responses use in a column headed `id`: "
    "`bluelight ingest --kind stations FILE`.",
}


class ResponseChecks:
    """Runs a suite, and gathers what it finds. Rows need a `source` and a `month`."""

    def __init__(self, suite: Path) -> None:
        self._checker = Checker()
        self._checks = load_suite(suite)
        self._bad_months: dict[Check, pd.Series] = {}  # for a check on rows, the month of each that fails
        self._failures: dict[Check | None, str] = {}

    def quarantine(self, rows: pd.DataFrame, settings: ValidationSettings) -> pd.Series:
        """By row, the reason to set it aside, if there is one. `rows` is indexed by position."""
        reasons = pd.Series(_UNREADABLE, index=rows.index, dtype="str").where(rows.problem.notna())
        for check in filter(_is_on_rows, self._checks):
            finding = self._checker.run(check, rows)
            bad = pd.Series(rows.index.isin(finding.unexpected))
            if not check.only_warns:
                reasons[bad & reasons.isna()] = f'fails "{check.expectation.description or check.name}"'
            self._bad_months[check] = rows.month[bad]
            counted = bad | _is_counted(rows, check, finding)
            excess = _describe_excess(rows[counted], bad[counted], check.allowed_share, check.columns)
            if excess:
                self._failures[check] = f"{check.name}, of which {check.allowed_share:.0%} may fail, fails on {excess}"
        # No model can use these, whatever the suite allows.
        reasons[reasons.isna() & (rows.from_lat.isna() | (rows.actual_s <= 0))] = _UNUSABLE
        allowed_share = settings.max_quarantined_share
        excess = _describe_excess(rows.assign(reason=reasons), reasons.notna(), allowed_share, ["reason"])
        if excess and not self._stopping():
            self._failures[None] = (
                f"validation.max_quarantined_share allows {allowed_share:.0%} to be bad, and not {excess}"
            )
        return reasons

    def judge(self, responses: pd.DataFrame) -> None:
        """Each file's months are judged apart too, so that a bad export cannot hide among good ones."""
        if responses.empty:
            return
        parts = [(where, part) for where, part in _parts(responses) if len(part) >= _ROWS_FOR_A_MEDIAN]
        parts.append(("in all", responses))
        for check in self._checks:
            if _is_on_rows(check):
                continue
            for where, part in parts:
                finding = self._checker.run(check, part.reset_index(drop=True))
                if not finding.passed:
                    self._failures[check] = f"{check.name} fails {where}: found {_shown(finding.observed)}."
                    break

    def records(self, month: str) -> list[dict[str, Any]]:
        """By expectation: its name and outcome, and how many of the month's rows fail it."""
        records = []
        for check in self._checks:
            unexpected = int((self._bad_months[check] == month).sum()) if check in self._bad_months else 0
            records.append(check.record("failed" if check in self._failures else "passed", unexpected=unexpected))
        return records

    def explain(self) -> str:
        """Each failure, and then the likely causes. Empty if the responses may be used."""
        stopping = self._stopping()
        for check in self._failures:
            if check and check.only_warns:
                log.warning(f"{check.name} in {check.file.name} fails.")
        columns = [column for check in stopping if check for column in check.columns]
        advice = dict.fromkeys(_ADVICE[column] for column in columns if column in _ADVICE)  # each once, in order
        return "\n".join([*(f"  {failure}" for failure in stopping.values()), *advice])

    def _stopping(self) -> dict[Check | None, str]:
        return {check: text for check, text in self._failures.items() if not (check and check.only_warns)}


def _is_on_rows(check: Check) -> bool:
    return hasattr(check.expectation, "mostly")


def _is_counted(rows: pd.DataFrame, check: Check, finding: Finding) -> pd.Series:
    """Most kinds of expectation pass over empty cells, and then `mostly` is a share of the others."""
    is_filled = rows.filter(check.columns).notna().any(axis=1)
    return is_filled if finding.judged < len(rows) else pd.Series(True, index=rows.index)


def _parts(rows: pd.DataFrame) -> list[tuple[str, pd.DataFrame]]:
    """Each month of each file, the newest first."""
    parts = [(f"in {month} of {source}", part) for (month, source), part in rows.groupby(["month", "source"])]
    return parts[::-1]


def _describe_excess(rows: pd.DataFrame, bad: pd.Series, allowed_share: float, columns: list[str]) -> str:
    """Where too many rows are bad, with examples. A small month may have a larger share, as far as chance explains."""
    rows = rows.assign(bad=bad)
    for where, part in _parts(rows):
        if too_many_for_chance(part.bad.sum(), len(part), allowed_share):
            return _describe_bad(part, where, columns)
    if bad.mean() > allowed_share and not np.isclose(bad.mean(), allowed_share):
        return _describe_bad(rows, "in all", columns)
    return ""


def _describe_bad(rows: pd.DataFrame, where: str, columns: list[str]) -> str:
    lines = [f"{rows.bad.sum():,} of the {len(rows):,} rows {where} ({rows.bad.mean():.0%})."]
    shown = ["station"] if columns == ["from_lat"] else columns
    for _, row in rows[rows.bad].head(_EXAMPLE_ROWS).iterrows():
        values = ", ".join(f"{name} is {_shown(row[name])}" for name in shown)
        fault = blur_positions(row.problem) if pd.notna(row.problem) else values
        lines.append(f"    {row.source}, line {row.line}: {fault}")
    return "\n".join(lines)


def _shown(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return "blank" if np.isnan(value) else f"{value:,.2f}"

"""Check a month's rows against Great Expectations suites, and set the bad ones aside with a reason each."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from bluelight.arrays import Bools, Ints, run_starts
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.row_checks import ChunkedCheck, WholeMonthCheck, goes_by_chunk
from bluelight.avls.suites import JOURNEY_SUITE, RESPONSE_SUITE, Check, Checker, load_suite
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
    checks: list[dict[str, Any]]  # by expectation: name, outcome and unexpected
    failures: list[str]  # why the month may not be used


@dataclass
class _BadRows:
    count: int = 0
    examples: list[pd.Series] = field(default_factory=list)  # the first few

    def add(self, rows: pd.DataFrame, bad: Ints) -> None:
        self.count += len(bad)
        self.examples += [rows.iloc[row] for row in bad[: _EXAMPLE_ROWS - len(self.examples)]]


@dataclass
class _Tally:
    """What one check has found so far."""

    check: Check
    runner: ChunkedCheck | WholeMonthCheck
    unexpected: _BadRows = field(default_factory=_BadRows)
    quarantined: _BadRows = field(default_factory=_BadRows)  # the rows that fail no earlier check


def superseded(rows: pd.DataFrame) -> Bools:
    """Rows that repeat another, or for whose vehicle and time a later file has a row. `order` numbers the files."""
    content = [name for name in LOG_NAMES if name in rows]
    keyed = (rows.time.notna() & rows.callsign.notna()).to_numpy()
    shares_key = keyed & _shares_vehicle_and_time(rows)
    rivals = rows[shares_key]
    newest_file = rivals.groupby(["callsign", "time"], observed=True).order.transform("max")
    result = np.zeros(len(rows), dtype=bool)
    result[shares_key] = (rivals.order < newest_file) | rivals.duplicated([*content, "order"])
    return result


def _shares_vehicle_and_time(rows: pd.DataFrame) -> Bools:
    """Logs come nearly in order of time, so sorting is far quicker than hashing."""
    vehicle = rows.callsign.astype("category").cat.codes.to_numpy()
    time = rows.time.array.asi8
    order = np.lexsort((time, vehicle))
    starts = run_starts(vehicle[order], time[order])
    shares = np.empty(len(rows), dtype=bool)
    shares[order] = ~(starts & np.roll(starts, -1))
    return shares


class Validator:
    """Runs every suite for rows in a folder. Give it the month's chunks in order, and then ask it to conclude.

    An expectation on an optional column that the log lacks is skipped.
    """

    def __init__(self, suites: Path, columns: Sequence[str]) -> None:
        self._checker = Checker(columns=columns)
        self._checks = _load_row_suites(suites)
        absent_columns = set(LOG_NAMES) - set(columns)
        self._tallies = {
            check: _Tally(check, ChunkedCheck(self._checker, check))
            for check in self._checks
            if not absent_columns & set(check.columns)
        }
        self._row_count = 0

    def check_whole_month(self, read_columns: Callable[[list[str] | None], pd.DataFrame]) -> None:
        """Before any chunk, run the expectations that need every row at once, each on the columns that it reads."""
        for check, tally in self._tallies.items():
            if not goes_by_chunk(check):
                tally.runner = WholeMonthCheck(self._checker.run(check, read_columns(check.columns_read)))

    def check_chunk(self, rows: pd.DataFrame) -> pd.Series:
        """The reason for each bad row, by its position in the chunk."""
        first_failed = np.full(len(rows), _NO_CHECK, dtype=np.int32)  # by row, the first check that it fails
        for number, tally in enumerate(self._tallies.values()):
            bad = tally.runner.find_unexpected(rows)
            tally.unexpected.add(rows, bad)
            if not tally.check.only_warns:
                newly_bad = bad[first_failed[bad] == _NO_CHECK]
                first_failed[newly_bad] = number
                tally.quarantined.add(rows, newly_bad)
        self._row_count += len(rows)
        return _reasons(rows, first_failed, [check.name for check in self._tallies])

    def conclude(self, settings: ValidationSettings) -> Validation:
        tallies = self._tallies.values()
        failures = []
        for tally in tallies:
            if tally.runner.passed:
                continue
            if tally.check.only_warns:
                log.warning(_describe_failure(tally).partition("\n")[0])  # the log is no place for rows
            else:
                failures.append(_describe_failure(tally))
        quarantined_count = sum(tally.quarantined.count for tally in tallies)
        if not failures and quarantined_count > settings.max_quarantined_share * self._row_count:
            commonest = max(tallies, key=lambda tally: tally.quarantined.count)
            failures.append(_describe_quarantine(_share(quarantined_count, self._row_count), commonest, settings))
        return Validation(checks=[self._record(check) for check in self._checks], failures=failures)

    def _record(self, check: Check) -> dict[str, Any]:
        if check not in self._tallies:
            return check.record("skipped", unexpected=0)
        tally = self._tallies[check]
        return check.record("passed" if tally.runner.passed else "failed", unexpected=tally.unexpected.count)


def _load_row_suites(folder: Path) -> list[Check]:
    files = sorted(file for file in folder.glob("*.json") if file.name not in (JOURNEY_SUITE, RESPONSE_SUITE))
    if not files:
        raise InputError(f"{folder}: holds no suite for rows. Copy avls.json there from a new workspace.")
    return [check for file in files for check in load_suite(file)]


def _reasons(rows: pd.DataFrame, first_failed: Ints, names: list[str]) -> pd.Series:
    quarantined = np.flatnonzero(first_failed != _NO_CHECK)
    from_suites = pd.Series([names[number] for number in first_failed[quarantined]], index=quarantined, dtype=object)
    # What could not be read is never used, whatever the suites say, and the reader's own reason is the most exact.
    from_reader = rows.problem.dropna().astype(object)
    return from_reader.combine_first(from_suites).sort_index()


def _describe_failure(tally: _Tally) -> str:
    check = tally.check
    if not tally.unexpected.count:
        return f"{check.name} in {check.file.name} fails: found {tally.runner.observed}."
    return (
        f"{check.name} fails on {_share(tally.unexpected.count, tally.runner.judged)}, and {check.file.name} allows "
        f"{check.allowed_share:.1%}.{_examples(tally.unexpected, check.columns)}"
    )


def _describe_quarantine(share: str, commonest: _Tally, settings: ValidationSettings) -> str:
    return (
        f"{share} are quarantined, and validation.max_quarantined_share allows {settings.max_quarantined_share:.1%}. "
        f"Most fail {commonest.check.name}.{_examples(commonest.quarantined, columns=[])}"
    )


def _share(count: int, total: int) -> str:
    return f"{count:,} of {counted(total, 'row')} ({count / total:.1%})"


def _examples(bad: _BadRows, columns: list[str]) -> str:
    """A line for each of the first few bad rows, with its values in `columns`, or else its position."""
    lines = []
    for row in bad.examples:
        if pd.notna(row.problem):
            fault = row.problem
        else:
            fault = ", ".join(f"{name} is {row[name]}" for name in columns or ["lat", "lon"])
        lines.append(f"\n    {row.get('source', 'log')}, line {row.line}: {blur_positions(fault)}")
    return "".join(lines)

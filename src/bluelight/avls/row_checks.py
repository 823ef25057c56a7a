"""Run an expectation on a month's rows a chunk at a time, and get the answer that the whole month would give."""

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints
from bluelight.avls.suites import Check, Checker, Finding

_RANGE = "expect_column_values_to_be_between"
_ON_BLANKS = ("expect_column_values_to_be_null", "expect_column_values_to_not_be_null")
# These judge a cell by its value alone. Any kind that is not listed, such as uniqueness or a mean, needs every row.
_CELL_BY_CELL = (
    _RANGE,
    *_ON_BLANKS,
    "expect_column_value_lengths_to_be_between",
    "expect_column_value_lengths_to_equal",
    "expect_column_values_to_be_in_set",
    "expect_column_values_to_not_be_in_set",
    "expect_column_values_to_match_regex",
    "expect_column_values_to_match_regex_list",
    "expect_column_values_to_not_match_regex",
    "expect_column_values_to_not_match_regex_list",
)
_ROW_BY_ROW = (
    *_CELL_BY_CELL,
    "expect_column_pair_values_a_to_be_greater_than_b",
    "expect_column_pair_values_to_be_equal",
    "expect_column_pair_values_to_be_in_set",
)


def goes_by_chunk(check: Check) -> bool:
    """A condition in pandas's own language may compare a row with others, so it needs them all."""
    is_free_text = hasattr(check.condition, "pass_through_filter") or isinstance(check.condition, str)
    return check.kind in _ROW_BY_ROW and not is_free_text


class ChunkedCheck:
    """Great Expectations is slow by the call and by the row, so it is asked only about values that may be news."""

    def __init__(self, checker: Checker, check: Check) -> None:
        self._checker = checker
        self._check = check
        self.judged = 0  # how many rows the expectation has counted
        self.observed = None  # only an expectation on a whole column observes a figure
        self._unexpected = 0
        # Of a range: the least and the greatest number that it has passed, and those that it last failed.
        self._least = np.inf
        self._greatest = -np.inf
        self._failed_numbers: Floats = np.zeros(0)

    @property
    def passed(self) -> bool:
        """By Great Expectations's rule for `mostly`, on all chunks so far."""
        return not self.judged or (self.judged - self._unexpected) / self.judged >= self._check.expectation.mostly

    def find_unexpected(self, rows: pd.DataFrame) -> Ints:
        """Their positions in this chunk."""
        check = self._check
        values = rows.get(check.columns[0]) if check.kind in _CELL_BY_CELL and not check.condition else None
        is_unexpected = None if values is None else self._judge_by_value(values)
        if values is None or is_unexpected is None:
            finding = self._checker.run(check, rows)
            unexpected = finding.unexpected
            self.judged += finding.judged
        else:
            unexpected = np.flatnonzero(is_unexpected)
            self.judged += len(values) if check.kind in _ON_BLANKS else int(values.count())
        self._unexpected += len(unexpected)
        return unexpected

    def _judge_by_value(self, values: pd.Series) -> Bools | None:
        """None if there is no quick way."""
        if isinstance(values.dtype, pd.CategoricalDtype):
            return self._judge_labels(values)
        if self._check.kind == _RANGE and values.dtype == float:
            return self._judge_numbers(values.to_numpy())
        return None

    def _judge_labels(self, values: pd.Series) -> Bools:
        code = values.cat.codes
        finding = self._checker.run(self._check, values[~code.duplicated()].to_frame())
        return np.isin(code, code[finding.unexpected], kind="table")

    def _judge_numbers(self, numbers: Floats) -> Bools:
        """A range that holds two numbers holds all between them."""
        in_doubt = (numbers < self._least) | (numbers > self._greatest)
        asked = pd.unique(numbers[in_doubt])
        if not np.isin(asked, self._failed_numbers).all():
            finding = self._checker.run(self._check, pd.DataFrame({self._check.columns[0]: asked}))
            self._failed_numbers = asked[finding.unexpected]
            passed_numbers = np.delete(asked, finding.unexpected)
            self._least = passed_numbers.min(initial=self._least)
            self._greatest = passed_numbers.max(initial=self._greatest)
        is_unexpected = np.zeros(len(numbers), dtype=bool)
        is_unexpected[in_doubt] = np.isin(numbers[in_doubt], self._failed_numbers)
        return is_unexpected


class WholeMonthCheck:
    """An expectation that has been run on every row at once. It hands out what it found, a chunk at a time."""

    def __init__(self, finding: Finding) -> None:
        self.passed = finding.passed
        self.judged = finding.judged
        self.observed = finding.observed
        self._unexpected = np.sort(finding.unexpected)
        self._rows_before = 0

    def find_unexpected(self, rows: pd.DataFrame) -> Ints:
        """Their positions in this chunk."""
        start, stop = np.searchsorted(self._unexpected, [self._rows_before, self._rows_before + len(rows)])
        unexpected = self._unexpected[start:stop] - self._rows_before
        self._rows_before += len(rows)
        return unexpected

"""Run an expectation on a month's rows a chunk at a time, and get the answer that the whole month would give."""

from dataclasses import replace

import numpy as np
import pandas as pd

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
_SAMPLE_SIZE = 1000
_USUAL_QUANTILES = (0.01, 0.99)


def goes_by_chunk(check: Check) -> bool:
    """A condition in pandas's own language may compare a row with others, so it needs them all."""
    is_free_text = hasattr(check.condition, "pass_through_filter") or isinstance(check.condition, str)
    return check.kind in _ROW_BY_ROW and not is_free_text


def passes(check: Check, *, unexpected: int, judged: int) -> bool:
    """Great Expectations's rule for `mostly`, on the counts of all chunks."""
    return not judged or (judged - unexpected) / judged >= check.expectation.mostly


def run_on_chunk(checker: Checker, check: Check, rows: pd.DataFrame) -> Finding:
    """Great Expectations is slow by the row, so where a few rows can answer for all, it is asked about those."""
    if check.kind not in _CELL_BY_CELL or check.condition or check.columns[0] not in rows:
        return checker.run(check, rows)
    values = rows[check.columns[0]]
    if isinstance(values.dtype, pd.CategoricalDtype):
        finding = _run_on_each_label(checker, check, values)
    elif check.kind == _RANGE and values.dtype == float and values.count():
        finding = _run_on_unusual_values(checker, check, values)
    else:
        return checker.run(check, rows)
    return replace(finding, judged=len(values) if check.kind in _ON_BLANKS else int(values.count()))


def _run_on_each_label(checker: Checker, check: Check, values: pd.Series) -> Finding:
    code = values.cat.codes
    finding = checker.run(check, values[~code.duplicated()].to_frame())
    is_unexpected = np.isin(code, code[finding.unexpected], kind="table")
    return replace(finding, unexpected=np.flatnonzero(is_unexpected))


def _run_on_unusual_values(checker: Checker, check: Check, values: pd.Series) -> Finding:
    """A range that holds two values holds all between them."""
    known = values.dropna()
    sample = known.iloc[:: 1 + len(known) // _SAMPLE_SIZE].sort_values()
    ends = sample.iloc[[int(quantile * len(sample)) for quantile in _USUAL_QUANTILES]]
    asked = (values < ends.iloc[0]) | (values > ends.iloc[1])
    asked[ends.index] = True
    finding = checker.run(check, values[asked].to_frame())
    if ends.index.isin(finding.unexpected).any():
        return checker.run(check, values.to_frame())
    return finding

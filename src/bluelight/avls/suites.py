"""Load Great Expectations suites from JSON, and run their expectations on a table."""

import json
import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from bluelight.arrays import Ints
from bluelight.errors import InputError
from bluelight.offline import stay_offline

# Every other suite in expectations/ is for the rows of logs.
JOURNEY_SUITE = "journeys.json"
RESPONSE_SUITE = "responses.json"
_QUOTED_ERROR_CHARS = 300
_QUOTED_CRASH_CHARS = 200
_COLUMN_ARGUMENTS = ("column", "column_A", "column_B")
_RESULT_FORMAT = {"result_format": "COMPLETE", "return_unexpected_index_query": False, "partial_unexpected_count": 0}


@dataclass(frozen=True, eq=False)
class Check:
    file: Path
    expectation: Any

    @property
    def kind(self) -> str:
        return self.expectation.expectation_type

    @property
    def name(self) -> str:
        column = getattr(self.expectation, "column", None)
        call = f"{self.kind}({column})" if column else self.kind
        return f"{call}: {self.expectation.description}" if self.expectation.description else call

    @property
    def columns(self) -> list[str]:
        return [getattr(self.expectation, key) for key in _COLUMN_ARGUMENTS if hasattr(self.expectation, key)]

    @property
    def condition(self) -> Any:
        """It limits the expectation to some rows. Most have none."""
        return getattr(self.expectation, "row_condition", None)

    @property
    def columns_read(self) -> list[str] | None:
        """None if it may read any."""
        if self.condition:
            return None
        if self.kind.startswith("expect_table_row_count"):
            return []
        if self.kind.startswith("expect_table_columns"):  # its `column_list` is to be compared with the table's
            return None
        return self.columns or list(getattr(self.expectation, "column_list", [])) or None

    @property
    def allowed_share(self) -> float:
        return 1 - getattr(self.expectation, "mostly", 1)

    @property
    def only_warns(self) -> bool:
        """Such a check stops nothing, and sets no row aside."""
        return self.expectation.severity.value != "critical"

    def record(self, outcome: Literal["passed", "failed", "skipped"], *, unexpected: int) -> dict[str, Any]:
        """This check's entry in a stage's JSON."""
        shown = "failed, as a warning" if outcome == "failed" and self.only_warns else outcome
        return {"name": self.name, "outcome": shown, "unexpected": unexpected}


@dataclass(frozen=True, eq=False)
class Finding:
    passed: bool
    unexpected: Ints  # positions of rows; none for an expectation on a whole column
    observed: Any
    judged: int  # how many rows the expectation counts, which for most kinds leaves out the empty ones


def load_suite(file: Path) -> list[Check]:
    stay_offline()
    import great_expectations as gx

    try:
        suite = gx.ExpectationSuite(**json.loads(file.read_text(encoding="utf-8-sig")))
    except Exception as error:  # Great Expectations raises many unrelated kinds
        reason = " ".join(str(error).split())[:_QUOTED_ERROR_CHARS]
        raise InputError(f"{file}: not a Great Expectations suite ({reason}). Mend the JSON.") from None
    return [Check(file, expectation) for expectation in suite.expectations]


class Checker:
    def __init__(self, *, columns: Sequence[str] = ()) -> None:
        """`columns` are all that there are, for messages, if the tables that it is given have only some."""
        stay_offline()
        import great_expectations as gx
        from great_expectations.data_context.types.base import ProgressBarsConfig

        logging.getLogger("great_expectations").setLevel(logging.ERROR)
        context = gx.get_context(mode="ephemeral")
        context.variables.progress_bars = ProgressBarsConfig(globally=False)
        asset = context.data_sources.add_pandas("month").add_dataframe_asset("rows")
        self._frames = asset.add_batch_definition_whole_dataframe("all")
        self._columns = columns

    def run(self, check: Check, table: pd.DataFrame) -> Finding:
        """The index of `table` gives the positions of its rows."""
        # Great Expectations copies what it is given, so give it one expectation's columns at a time.
        batch = self._frames.get_batch({"dataframe": table.filter(check.columns_read or table.columns)})
        result = batch.validate(check.expectation, result_format=_RESULT_FORMAT)
        crash = _crash_message(result.exception_info or {})
        if crash:
            columns = ", ".join(self._columns or table)
            raise InputError(f"{check.file}: {check.name} cannot be checked ({crash}). The columns are {columns}.")
        unexpected = np.array(result.result.get("unexpected_index_list") or [], dtype=np.int64)
        observed = result.result.get("observed_value")
        judged = result.result.get("element_count", len(table)) - (result.result.get("missing_count") or 0)
        return Finding(passed=bool(result.success), unexpected=unexpected, observed=observed, judged=judged)


def _crash_message(info: dict[str, Any]) -> str | None:
    """Great Expectations gives either one report or one for each of its metrics, as dicts or as its own objects."""
    for report in [info, *info.values()]:
        if not isinstance(report, dict) and hasattr(report, "to_json_dict"):
            report = report.to_json_dict()
        if isinstance(report, dict) and report.get("raised_exception"):
            return str(report.get("exception_message"))[:_QUOTED_CRASH_CHARS]
    return None

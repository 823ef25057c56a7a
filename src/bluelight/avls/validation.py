"""Check a month's rows against Great Expectations suites, and set the bad ones aside with a reason each."""

import json
import logging
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field

from bluelight.arrays import Bools, Ints
from bluelight.avls.logs import LOG_NAMES
from bluelight.errors import InputError
from bluelight.offline import stay_offline
from bluelight.settings import Settings

_EXAMPLES = 3
_COLUMN_ARGUMENTS = ("column", "column_A", "column_B")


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
    """Run every suite in the folder. An expectation on an optional column that the log lacks is skipped."""
    stay_offline()
    import great_expectations as gx
    from great_expectations.data_context.types.base import ProgressBarsConfig

    logging.getLogger("great_expectations").setLevel(logging.ERROR)
    context = gx.get_context(mode="ephemeral")
    context.variables.progress_bars = ProgressBarsConfig(globally=False)
    frames = (
        context.data_sources.add_pandas("month").add_dataframe_asset("rows").add_batch_definition_whole_dataframe("all")
    )
    rows = rows.reset_index(drop=True)
    reason = np.full(len(rows), -1, dtype=np.int32)
    checks: list[dict[str, Any]] = []
    failures = []
    for file, expectation in _load_suites(suites):
        name = _name(expectation)
        used = [getattr(expectation, key) for key in _COLUMN_ARGUMENTS if hasattr(expectation, key)]
        if {name for name in LOG_NAMES if name not in rows} & set(used):
            checks.append({"name": name, "outcome": "skipped", "unexpected": 0})
            continue
        # Great Expectations copies what it is given, so give it one expectation's columns at a time.
        seen = rows.filter(used) if used and not getattr(expectation, "row_condition", None) else rows
        result = frames.get_batch({"dataframe": seen}).validate(expectation, result_format=_RESULT_FORMAT)
        if crash := _crash(result.exception_info):
            raise InputError(f"{file}: {name} cannot be checked ({crash}). The columns are {', '.join(rows)}.")
        bad = np.array(result.result.get("unexpected_index_list") or [], dtype=np.int64)
        reason[bad[reason[bad] < 0]] = len(checks)
        checks.append({"name": name, "outcome": "passed" if result.success else "failed", "unexpected": len(bad)})
        if not result.success and len(bad):
            allowed = 1 - getattr(expectation, "mostly", 1)
            failures.append(
                f"{name} fails on {_share(len(bad), len(rows))}, and {file.name} allows "
                f"{allowed:.1%}.{_examples(rows, bad, used)}"
            )
        elif not result.success:
            failures.append(f"{name} in {file.name} fails: found {result.result.get('observed_value')}.")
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


_RESULT_FORMAT = {"result_format": "COMPLETE", "return_unexpected_index_query": False, "partial_unexpected_count": 0}


def _load_suites(folder: Path) -> list[tuple[Path, Any]]:
    import great_expectations as gx

    files = sorted(folder.glob("*.json"))
    if not files:
        raise InputError(f"{folder}: holds no suite. Copy avls.json there from a new workspace.")
    expectations = []
    for file in files:
        try:
            suite = gx.ExpectationSuite(**json.loads(file.read_text(encoding="utf-8-sig")))
        except Exception as error:  # Great Expectations raises many unrelated kinds
            raise InputError(
                f"{file}: not a Great Expectations suite ({' '.join(str(error).split())[:300]}). Mend the JSON."
            ) from None
        expectations += [(file, expectation) for expectation in suite.expectations]
    return expectations


def _name(expectation: Any) -> str:
    column = getattr(expectation, "column", None)
    call = f"{expectation.expectation_type}({column})" if column else expectation.expectation_type
    return f"{call}: {expectation.description}" if expectation.description else call


def _crash(info: dict[str, Any] | None) -> str | None:
    for entry in [info or {}, *(info or {}).values()]:
        entry = entry if isinstance(entry, dict) or not hasattr(entry, "to_json_dict") else entry.to_json_dict()
        if isinstance(entry, dict) and entry.get("raised_exception"):
            return str(entry.get("exception_message"))[:200]
    return None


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

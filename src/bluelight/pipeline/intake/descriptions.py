"""Say how a file was read: its kind, its columns, its months, its bad rows and its first good ones."""

from pathlib import Path

import pandas as pd

from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.shapes import shape_of
from bluelight.files.tables import Table
from bluelight.pipeline.intake.kinds import LOG, RESPONSES
from bluelight.pipeline.intake.readings import Reading
from bluelight.pipeline.workspace.params import Params
from bluelight.words import counted

_ROWS_SHOWN = 3


def describe_reading(path: Path, reading: Reading, params: Params) -> str:
    rows = reading.rows
    lines = [f"{path}: {_describe_kind(reading, params)}, with {counted(len(rows), 'row')}"]
    if reading.table:
        lines += _describe_headings(reading.table)
        lines.append(_describe_months(reading))
        lines += _describe_bad_rows(rows[rows.problem.notna()])
        rows = rows[rows.problem.isna()].drop(columns="problem")
    if reading.kind == LOG:
        rows = rows.filter(LOG_NAMES)
    if reading.kind == RESPONSES:
        rows = rows.dropna(axis=1, how="all")
    lines.append(f"  the first rows, with stamps that have no offset read as {params.timezone}:")
    lines.append(rows.head(_ROWS_SHOWN).to_string(index=False))
    return "\n".join(lines)


def _describe_kind(reading: Reading, params: Params) -> str:
    if reading.kind != LOG:
        return f"a table of {reading.kind}"
    shape = shape_of(reading.rows, params.selection)
    if shape == "incidents" and "incident_id" not in reading.rows:
        return "a continuous feed"
    return f"a log in the {shape} shape"


def _describe_headings(table: Table) -> list[str]:
    lines = [f"  {name:<14} from {heading!r}" for name, heading in table.used.items()]
    unused = [repr(heading) for heading in table.headings if heading and heading not in table.used.values()]
    if unused:
        lines.append(f"  not used: {', '.join(unused)}")
    return lines


def _describe_months(reading: Reading) -> str:
    counts = [f"{month} {count:,}" for month, count in reading.rows_by_month.items()]
    return f"  by month: {', '.join(counts)}"


def _describe_bad_rows(bad: pd.DataFrame) -> list[str]:
    examples = [f"    line {row.line}: {row.problem}" for row in bad.head(_ROWS_SHOWN).itertuples()]
    return [f"  {counted(len(bad), 'row')} cannot be used", *examples]

"""The one reader of users' tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import pandas as pd
import pyarrow as pa
import pyarrow.parquet

from bluelight.errors import InputError
from bluelight.files.archives import check_size, first_bytes, members, require_file, zip_names
from bluelight.files.columns import Column, ReadSettings, choose_columns, find_columns
from bluelight.files.conversions import gpx_rows, workbook_sheets
from bluelight.files.delimited import Cells, Delimited, find_header
from bluelight.files.numbers import parse_numbers
from bluelight.files.text import read_utf8
from bluelight.files.times import parse_times, require_zone

Source: TypeAlias = str | Path | pd.DataFrame
_EMPTY = ["", "NA", "N/A", "n/a", "#N/A", "NaN", "nan", "NULL", "null", "None", "-", "\\N"]
_OLD_EXCEL_MARK = b"\xd0\xcf\x11\xe0"


class Table:
    """A file or data frame whose header has been found: of its first lines, the one that names most of `expected`."""

    def __init__(self, source: Source, expected: Sequence[Column], settings: ReadSettings | None = None) -> None:
        self.settings = settings or ReadSettings()
        self.name = "the table" if isinstance(source, pd.DataFrame) else str(source)
        self._content = source if isinstance(source, pd.DataFrame) else _open(Path(source), expected, self.settings)
        self.headings = (
            self._content.headings if isinstance(self._content, Delimited) else list(map(str, self._content.columns))
        )
        self.used: dict[str, str] = {}  # after `read`: our name, and the heading that it came from

    def has(self, *columns: Column) -> bool:
        return len(find_columns(self.headings, columns, self.settings.columns)) == len(columns)

    def read(self, columns: Sequence[Column], *, timezone: str = "UTC") -> pd.DataFrame:
        """The wanted columns, typed, under our names, with every row kept.

        Three kinds of column are added: `line`; `problem`, the reason that a row cannot be used, if any; and for each
        time, `<name>_repeats`, true in the hour that the clocks repeat, where the earlier instant is given.
        """
        dates = [column.date_part for column in columns if column.date_aliases]
        positions = choose_columns(self.name, self.headings, [*columns, *dates], self.settings.columns)
        self.used = {name: self.headings[position] for name, position in positions.items()}
        cells = self._cells(positions)
        raw, problems = cells.rows, [cells.problems]
        typed = pd.DataFrame({"line": raw.index}, index=raw.index)
        for column in (column for column in columns if column.name in raw):
            values, place = raw.pop(column.name), f"{self.name}, column {self.used[column.name]}"
            if column.kind == "time":
                if column.date_aliases and column.date_part.name in raw:
                    values = _with_dates(values, raw.pop(column.date_part.name))
                typed[column.name], latest = parse_times(
                    values, place=place, timezone=require_zone(timezone), date_order=self.settings.date_order
                )
                typed[f"{column.name}_repeats"] = latest > typed[column.name]
            elif column.kind == "text":
                typed[column.name] = _labels(values)
            else:
                delimiter = self._content.delimiter if isinstance(self._content, Delimited) else ""
                typed[column.name] = parse_numbers(
                    values,
                    place=place,
                    may_be_large=column.kind == "amount",
                    decimal=self.settings.decimal,
                    delimiter=delimiter,
                )
            problems.append(_explain(values[typed[column.name].isna()], column))
        found = pd.concat(problems)
        typed["problem"] = found[~found.index.duplicated()].astype("category").reindex(typed.index)
        return typed.reset_index(drop=True)

    def _cells(self, positions: dict[str, int]) -> Cells:
        if isinstance(self._content, Delimited):
            return self._content.cells(positions)
        rows = self._content.iloc[:, list(positions.values())].set_axis(list(positions), axis=1)
        return Cells(rows.set_axis(pd.RangeIndex(1, len(rows) + 1)), pd.Series(dtype="str"))


def read_table(
    source: Source, columns: Sequence[Column], *, timezone: str = "UTC", settings: ReadSettings | None = None
) -> pd.DataFrame:
    return Table(source, columns, settings).read(columns, timezone=timezone)


def read_whole_table(
    source: Source, columns: Sequence[Column], *, timezone: str = "UTC", settings: ReadSettings | None = None
) -> pd.DataFrame:
    """For a table in which every row matters, such as stations or costs: one bad row refuses it."""
    table = Table(source, columns, settings)
    return require_sound(table.read(columns, timezone=timezone), table.name)


def require_sound(rows: pd.DataFrame, name: str) -> pd.DataFrame:
    if rows.empty:
        raise InputError(f"{name}: has a header but no rows.")
    if len(bad := rows[rows.problem.notna()]):
        more = f" {len(bad) - 1:,} more rows are bad too." * (len(bad) > 1)
        raise InputError(f"{name}, line {bad.line.iloc[0]}: {bad.problem.iloc[0]}. Mend or remove the row.{more}")
    rows = rows.drop(columns="problem")
    return rows.astype(dict.fromkeys(rows.select_dtypes("category"), "str"))


def _open(path: Path, expected: Sequence[Column], settings: ReadSettings) -> Delimited | pd.DataFrame:
    require_file(path)
    if first_bytes(path) == b"PAR1":
        return _read_parquet(path)
    if first_bytes(path) == _OLD_EXCEL_MARK:
        raise InputError(f"{path}: is an old or password-protected Excel file. Save it as .xlsx or CSV.")
    if "xl/workbook.xml" in zip_names(path):
        texts = workbook_sheets(path)
    elif any(stream.read(2000).replace(b"\0", b"").count(b"<gpx") for stream in members(path, zip_names(path)[:1])):
        texts = [gpx_rows(path)]
    else:
        texts = [read_utf8(path, encoding=settings.encoding)]
    sheets = [sheet for text in texts if (sheet := find_header(path, text, expected, settings))]
    if not sheets:
        raise InputError(f"{path}: the file is empty. It needs a header and rows.")
    best = max(sheets, key=lambda sheet: sheet.named)
    if sum(sheet.headings == best.headings for sheet in sheets) > 1:
        raise InputError(
            f"{path}: several sheets hold the same columns. Put them on one sheet, or save each as a file."
        )
    return best


def _read_parquet(path: Path) -> pd.DataFrame:
    try:
        with pyarrow.parquet.ParquetFile(path) as file:
            facts = file.metadata
            if facts.num_rows * facts.num_columns > 1 << 20:
                check_size(
                    path,
                    max(
                        facts.num_rows,
                        sum(facts.row_group(group).total_byte_size for group in range(facts.num_row_groups)),
                    ),
                )
            return file.read().to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"{path}: damaged Parquet ({error}). Export or copy it again.") from None


def _with_dates(times: pd.Series, dates: pd.Series) -> pd.Series:
    """Put a separate column's date before each time of day."""
    if pd.api.types.is_datetime64_any_dtype(times):
        return times
    clock = times.astype("str").str.replace(
        r"^(1899-12-3[01]|1900-01-01)[T ]", "", regex=True
    )  # a spreadsheet's day zero
    day = dates.astype("str").str.replace(r"[T ]0?0:00(:00)?$", "", regex=True)
    return clock.where(~clock.str.match(r"\d{1,2}:\d\d"), day + " " + clock)


def _labels(values: pd.Series) -> pd.Series:
    if pd.api.types.is_float_dtype(values) and (values.dropna() % 1 == 0).all():
        values = values.astype("Int64")  # whole-number ids turn into floats when some are missing
    text = values.astype("str")
    labels = text.where(text != "").astype("category")
    if labels.cat.categories.str.fullmatch(r"\d+\.0").all():  # the same, after a trip through a text file
        return labels.cat.rename_categories(labels.cat.categories.str.removesuffix(".0"))
    return labels


def _explain(unread: pd.Series, column: Column) -> pd.Series:
    """The problem with each cell that gave no value. An optional cell may be empty."""
    text = unread.astype("str").fillna("")
    empty = text.isin(_EMPTY)
    wanted = "a date and time that exists" if column.kind == "time" else "a number"
    reasons = (f"{column.name} '" + text.str[:60] + f"' is not {wanted}").where(~empty, f"{column.name} is empty")
    return reasons if column.required else reasons[~empty]

"""The one reader of users' tables. It calls each of `files.steps` in turn."""

from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from bluelight.errors import InputError
from bluelight.files.batches import Batch, Batches
from bluelight.files.columns import Column, ReadSettings, find_columns
from bluelight.files.forms.frames import Frames
from bluelight.files.scratch import Scratch
from bluelight.files.steps.cut import cut
from bluelight.files.steps.decode import decode
from bluelight.files.steps.name import name_columns
from bluelight.files.steps.parse import parse, warn_of_doubtful_zones
from bluelight.files.steps.results import Cells, Named, Sheet
from bluelight.files.steps.split import split
from bluelight.files.steps.unpack import unpack
from bluelight.files.threads import map_ahead
from bluelight.files.values.conventions import Conventions
from bluelight.progress import progress
from bluelight.words import counted

Source: TypeAlias = str | Path | pd.DataFrame
_NUMERIC = r"-?\d[\d., ]*"


class Table:
    """A file or data frame, read as far as its header: of its first lines, the one that names most of `expected`.

    Reading pauses there so that the caller can see from the headings which columns to ask `read` for.
    """

    def __init__(self, source: Source, expected: Sequence[Column], settings: ReadSettings | None = None) -> None:
        self.settings = settings or ReadSettings()
        self.mapping_setting = "avls.columns"  # for messages
        self.used: dict[str, str] = {}  # after `read`: our name, and the heading that it came from
        if isinstance(source, pd.DataFrame):
            self.name = "the table"
            self._sheet = Sheet.of_frames(Frames.of_frame(source))
        else:
            self.name = str(source)
            unpacked = unpack(Path(source))
            decoded = decode(unpacked, encoding=self.settings.encoding)
            self._sheet = split(decoded, expected, mapped=self.settings.columns)
        self.headings = self._sheet.headings

    def read(self, columns: Sequence[Column], *, timezone: str = "UTC") -> pd.DataFrame:
        """The wanted columns, typed, under our names, with every row kept.

        Three kinds of column are added: `line`; `problem`, the reason that a row cannot be used, if any; and for each
        time, `<name>_repeats`, true in the hour that the clocks repeat, where the earlier instant is given.
        """
        return self._read(columns, timezone, keep=Batch.in_memory).whole()

    def read_batches(self, columns: Sequence[Column], *, timezone: str = "UTC") -> Batches:
        """The same rows as `read` gives, of which only a few batches are ever in memory."""
        return self._read(columns, timezone, keep=partial(Batch.set_aside, scratch=Scratch()))

    def _read(self, columns: Sequence[Column], timezone: str, *, keep: Callable[[pd.DataFrame], Batch]) -> Batches:
        named = name_columns(
            self._sheet, columns, mapped=self.settings.columns, source=self.name, setting=self.mapping_setting
        )
        self.used = named.headings
        conventions = Conventions(column.name for column in columns)

        def parse_batch(numbered: tuple[int, Cells]) -> tuple[int, Batch]:
            number, cells = numbered
            rows = parse(cells, partial(conventions.judge, batch=number), timezone=timezone, settings=self.settings)
            return number, keep(rows)

        batches = dict(map_ahead(parse_batch, enumerate(_warning_once(self._cut(named), timezone))))
        while misread := conventions.settle():
            batches.update(map_ahead(parse_batch, _only(misread, self._cut(named))))
        return Batches(list(batches.values()))

    def _cut(self, named: Named) -> Iterator[Cells]:
        with progress(f"Reading {Path(self.name).name}", total=named.sheet.expected_rows(), unit=" rows") as bar:
            for cells in cut(named):
                yield cells
                bar.update(len(cells.rows))

    @property
    def unread(self) -> list[str]:
        """After `read`: the headings that it did not use."""
        return [heading for heading in self.headings if heading and heading not in self.used.values()]

    def unread_numbers(self) -> list[str]:
        """After `read`: those of them under which there are numbers."""
        positions = {f"unread {at}": at for at, heading in enumerate(self.headings) if heading in self.unread}
        if not positions:
            return []
        headings = {name: self.headings[at] for name, at in positions.items()}
        unread = Named(self.name, self._sheet, (), positions, headings)
        cells = pd.concat(batch.rows.astype("str") for batch in cut(unread))
        return [heading for name, heading in headings.items() if cells[name].str.fullmatch(_NUMERIC).mean() > 0.5]

    def has(self, *columns: Column) -> bool:
        return len(find_columns(self.headings, columns, self.settings.columns)) == len(columns)


def _warning_once(batches: Iterator[Cells], timezone: str) -> Iterator[Cells]:
    """Passes them on. A row of units may name a zone, and only the last batch is sure to have seen that row."""
    for cells in batches:
        yield cells
    warn_of_doubtful_zones(cells, timezone=timezone)


def _only(numbers: Container[int], batches: Iterator[Cells]) -> Iterator[tuple[int, Cells]]:
    return ((number, cells) for number, cells in enumerate(batches) if number in numbers)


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
    """Refuse a table with no rows or a bad one. Returns the rows without `problem`, and with labels as plain text."""
    if rows.empty:
        raise InputError(f"{name}: has a header but no rows.")
    bad = rows[rows.problem.notna()]
    if len(bad):
        message = f"{name}, line {bad.line.iloc[0]}: {bad.problem.iloc[0]}. Mend or remove the row."
        if len(bad) > 1:
            message += f" There is a fault in {counted(len(bad) - 1, 'more row')} too."
        raise InputError(message)
    rows = rows.drop(columns="problem")
    return rows.astype(dict.fromkeys(rows.select_dtypes("category"), "str"))

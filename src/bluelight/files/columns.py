"""What a reader wants from a table, and how the table's own headings are matched to that."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from pydantic import Field

from bluelight.errors import InputError
from bluelight.settings import Settings


@dataclass(frozen=True)
class Column:
    name: str
    kind: Literal["text", "number", "amount", "time"]  # an amount is a number that may reach the thousands
    required: bool = False
    aliases: tuple[str, ...] = ()
    date_aliases: tuple[str, ...] = ()  # for a time whose date may stand in a column of its own

    @property
    def date_part(self) -> "Column":
        return Column(self.date_aliases[0], "text", aliases=self.date_aliases[1:])


class ReadSettings(Settings):
    """What a file cannot say about itself."""

    columns: dict[str, str] = Field(default_factory=dict)  # our name: the file's heading
    encoding: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None
    speed_unit: Literal["mph", "km/h", "m/s"] | None = None
    crs: str | None = None


def plain(heading: str) -> str:
    """A heading or code without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", heading).casefold()


def find_columns(headings: Sequence[str], columns: Sequence[Column], mapped: Mapping[str, str]) -> dict[str, list[int]]:
    """The positions of the headings that answer to each column. Our own name outranks an alias."""
    keys = [plain(heading) for heading in headings]
    taken = {plain(heading) for heading in mapped.values()}
    found = {}
    for column in columns:
        choices = [{plain(column.name)} - taken, set(map(plain, column.aliases)) - taken]
        if column.name in mapped:
            choices.insert(0, {plain(mapped[column.name])})
        choices += [{plain(column.date_aliases[0])} - taken] if column.date_aliases else []  # a "date" may hold it all
        for names in choices:
            if positions := [position for position, key in enumerate(keys) if key in names]:
                found[column.name] = positions
                break
    return found


def choose_columns(
    source: str, headings: Sequence[str], columns: Sequence[Column], mapped: Mapping[str, str]
) -> dict[str, int]:
    """The one position of each column that the table has."""
    found = find_columns(headings, columns, mapped)
    if missing := [column.name for column in columns if column.required and column.name not in found]:
        shown = ", ".join(repr(heading[:30]) for heading in headings[:20])
        raise InputError(
            f"{source}: no column for {', '.join(missing)}; its headings are {shown or 'missing'}. "
            "Rename the columns, or map them under avls.columns (for roads, network.columns) in params.yaml."
        )
    for name, positions in found.items():
        if len(positions) > 1:
            rivals = " and ".join(repr(headings[position]) for position in positions)
            raise InputError(f"{source}: {rivals} could each be {name}. Rename one, or map it under avls.columns.")
    return {name: positions[0] for name, positions in found.items()}

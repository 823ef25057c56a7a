"""What a reader wants from a table, and how the table's own headings are matched to that."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product
from typing import Literal

from pydantic import Field

from bluelight.files.zones import split_heading
from bluelight.settings import Settings

SpeedUnit = Literal["mph", "km/h", "m/s", "knots"]


@dataclass(frozen=True)
class Column:
    name: str
    # An amount is a number that may reach the thousands. A flag is yes or no. The last two are halves of one cell.
    kind: Literal["text", "number", "amount", "time", "speed", "bearing", "duration", "flag", "pair_lat", "pair_lon"]
    required: bool = False
    aliases: tuple[str, ...] = ()
    date_aliases: tuple[str, ...] = ()  # for a time whose date may stand in a column of its own
    fallbacks: tuple[str, ...] = ()  # tried in order, and only if no alias is there, so they are never its rivals
    unit: str | None = None  # of a speed or duration that is written as a bare number
    blanks: tuple[str, ...] = ()  # more words that stand for no value, in lower case
    may_be_blank: bool = False  # though the column is required

    @property
    def date_part(self) -> "Column":
        """The column that holds this time's date."""
        return Column(self.date_aliases[0], "text", aliases=self.date_aliases[1:])


class ReadSettings(Settings):
    """What a file cannot say about itself."""

    columns: dict[str, str] = Field(default_factory=dict)  # our name: the file's heading
    encoding: str | None = None
    date_order: Literal["day-first", "month-first"] | None = None
    decimal: Literal[".", ","] | None = None
    speed_unit: SpeedUnit | None = None
    crs: str | None = None


@lru_cache(maxsize=4096)  # the search for a header asks for the same few many times
def plain(heading: str) -> str:
    """A heading or code without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", heading).casefold()


def find_columns(headings: Sequence[str], columns: Sequence[Column], mapped: Mapping[str, str]) -> dict[str, list[int]]:
    """The positions of the headings that answer to each column. A column that none answers to is left out."""
    plain_headings = [plain(heading) for heading in headings]
    without_zones = [plain(split_heading(heading)[0]) for heading in headings]
    taken = {plain(heading) for heading in mapped.values()}
    dates = {column.date_part.name for column in columns if column.date_aliases}
    found = {}
    for column in columns:
        spellings = (
            [plain_headings, without_zones] if column.kind == "time" or column.name in dates else [plain_headings]
        )
        for accepted, spelling in product(_accepted_headings(column, mapped, taken), spellings):
            positions = [position for position, heading in enumerate(spelling) if heading in accepted]
            if positions:
                found[column.name] = positions
                break
    return found


def _accepted_headings(column: Column, mapped: Mapping[str, str], taken: set[str]) -> Iterator[set[str]]:
    """The plain headings that a column answers to, best first. One that the user has mapped is `taken` from others."""
    if column.name in mapped:
        yield {plain(mapped[column.name])}
    yield {plain(column.name)} - taken
    yield {plain(alias) for alias in column.aliases} - taken
    for fallback in column.fallbacks:
        yield {plain(fallback)} - taken
    if column.date_aliases:
        yield {plain(column.date_part.name)} - taken  # a "date" may hold the time of day too

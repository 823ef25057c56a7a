"""What each step hands to the next, in their order. The steps share these, and never call one another."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from bluelight.files.columns import Column
from bluelight.files.forms import Converter
from bluelight.files.forms.frames import Frames
from bluelight.files.scratch import Content

_SAMPLE_BYTES = 1 << 20


@dataclass(frozen=True)
class Unpacked:
    """Delimited text out of its archive, or else the converter for a file of another form."""

    path: Path
    contents: Sequence[Content] = ()  # of the file, or of each table in a zip
    converter: Converter | None = None


@dataclass(frozen=True)
class Decoded:
    path: Path
    content: list[Content] | Frames  # the UTF-8 text of each sheet, or columns that have types already


@dataclass(frozen=True)
class Delimited:
    """UTF-8 text, and where its rows are."""

    path: Path
    text: Content
    delimiter: str
    header_line: int
    body_start: int  # the first byte after the header


@dataclass(frozen=True)
class Sheet:
    """A table split into its headings and its body."""

    headings: list[str]
    body: Delimited | Frames

    @classmethod
    def of_frames(cls, frames: Frames) -> "Sheet":
        return cls(frames.headings, frames)

    def expected_rows(self) -> int:
        """For a progress bar. Of text it is a guess, from the first lines."""
        if isinstance(self.body, Frames):
            return self.body.length
        sample = self.body.text[:_SAMPLE_BYTES]
        return len(sample.splitlines()) * len(self.body.text) // len(sample)

    @property
    def delimiter(self) -> str | None:
        return self.body.delimiter if isinstance(self.body, Delimited) else None


@dataclass(frozen=True)
class Named:
    """A sheet, and where in it the wanted columns are."""

    source: str  # what messages call the table
    sheet: Sheet
    columns: Sequence[Column]  # all that are wanted, though the sheet may lack the optional ones
    positions: dict[str, int]  # by our name
    headings: dict[str, str]  # the sheet's own, by our name


@dataclass(frozen=True)
class Cells:
    """A batch of the wanted columns under our names, not yet parsed. The index is the line in the file."""

    named: Named
    rows: pd.DataFrame
    problems: pd.Series  # by line, for rows that could not be cut into cells
    units: dict[str, str] = field(default_factory=dict)  # by our name, from a row of units under the header

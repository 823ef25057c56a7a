"""Step 5: cut the named columns' cells out of the body. Other columns are skipped, which saves time and memory."""

import re
from collections.abc import Iterator
from functools import partial

import pandas as pd

from bluelight.files import zones
from bluelight.files.forms.frames import Frames
from bluelight.files.steps.blocks import row_blocks
from bluelight.files.steps.pieces import Piece, cut_block
from bluelight.files.steps.results import Cells, Delimited, Named
from bluelight.files.threads import map_ahead
from bluelight.files.values.measures import MPS_PER, SECONDS_PER

_TOTALS = ["total", "totals", "grand total", "sum"]
_DEGREES = r"(decimal)?(°|deg\.?|degrees?)(_?(n|e|north|east|true))?|dd|wgs-?84"
_PATTERN_OF_A_TIME = r"[ymdhst:/.-]{5,}z?(utc)?|iso-?8601|unix|epoch|local"
_UNIT = "|".join(
    [*MPS_PER, *SECONDS_PER, _DEGREES, _PATTERN_OF_A_TIME, zones.NAME.lower(), "m|km|metres|meters|#|count"]
)
_MIN_ROWS_TO_JUDGE_END = 20
_ROWS_COMPARED_WITH_END = 1000


def cut(named: Named) -> Iterator[Cells]:
    """In batches, of which there is at least one."""
    body = named.sheet.body
    if isinstance(body, Frames):
        return _cut_frames(named, body)
    return _cut_text(named, body)


def _cut_frames(named: Named, frames: Frames) -> Iterator[Cells]:
    first_line = 1
    for frame in frames.read():
        rows = frame.iloc[:, list(named.positions.values())].set_axis(list(named.positions), axis="columns")
        lines = pd.RangeIndex(first_line, first_line + len(rows))
        yield Cells(named, rows.set_axis(lines), problems=pd.Series(dtype="str"))
        first_line = lines.stop


def _cut_text(named: Named, body: Delimited) -> Iterator[Cells]:
    units = None  # until the first row has been seen
    for piece in _with_judged_end(_pieces(named, body)):
        rows = pd.concat([piece.regular, piece.mended]).sort_index() if len(piece.mended) else piece.regular
        if units is None and len(rows):
            is_unreadable = rows.index[0] in piece.problems.index  # so its cells are blank, as units may be
            units = {} if is_unreadable else _units_row(named, rows)
            rows = rows.iloc[1:] if units else rows
        yield Cells(named, rows, piece.problems, units or {})


def _pieces(named: Named, body: Delimited) -> Iterator[Piece]:
    first_line = body.header_line + 1
    blocks = row_blocks(body, width=len(named.sheet.headings))
    for piece in map_ahead(partial(cut_block, named=named, body=body), blocks):
        yield piece.moved(first_line)
        first_line += piece.line_count


def _units_row(named: Named, rows: pd.DataFrame) -> dict[str, str]:
    """The first row's cells, in lower case, if each that should hold a number or a time names a unit or is blank."""
    first = rows.iloc[0].fillna("")
    typed = [column.name for column in named.columns if column.kind != "text" and column.name in rows]
    units = {name: re.sub(r"[\s()\[\]]", "", first[name].lower()) for name in typed}
    if first.isin(["", "-"]).all():  # a dash stands for no unit
        return units
    units = {name: unit for name, unit in units.items() if unit not in ("", "-")}
    return units if all(re.fullmatch(_UNIT, unit) for unit in units.values()) else {}


def _with_judged_end(pieces: Iterator[Piece]) -> Iterator[Piece]:
    """Without a closing row of totals, and with the problem of a last line that is cut off."""
    ending: list[Piece] = []  # from the latest piece that has a regular row
    last_cells = pd.Series(dtype="str")
    for piece in pieces:
        if len(piece.regular):
            yield from ending
            ending = []
        ending.append(piece)
        last_cells = pd.concat([last_cells, piece.last_cells.tail(_ROWS_COMPARED_WITH_END)])
        last_cells = last_cells.tail(_ROWS_COMPARED_WITH_END)
    ending[0] = ending[0]._replace(regular=_without_totals(ending[0].regular))
    if not ending[-1].ends_a_line and _ends_inside_a_number(last_cells):
        cut_off = pd.Series({last_cells.index[-1]: "the last line is cut off"}, dtype="str")
        ending = [piece._replace(problems=pd.concat([piece.problems, cut_off])) for piece in ending]
    yield from ending


def _without_totals(rows: pd.DataFrame) -> pd.DataFrame:
    if len(rows) and rows.iloc[-1].str.lower().str.rstrip(":").isin(_TOTALS).any():
        return rows.iloc[:-1]
    return rows


def _ends_inside_a_number(last_cells: pd.Series) -> bool:
    """A file cut inside its last number still has every cell. Two or more missing decimals give it away."""
    if len(last_cells) < _MIN_ROWS_TO_JUDGE_END:
        return False
    decimals = last_cells.str.extract(r"^-?\d*[.,]?(\d*)$", expand=False).str.len()
    return bool(decimals.iloc[-1] < decimals.iloc[:-1].min() - 1)

"""Step 4: name the columns, by finding the one heading that answers to each."""

from collections.abc import Mapping, Sequence

from bluelight.errors import InputError
from bluelight.files.columns import Column, find_columns
from bluelight.files.steps.results import Named, Sheet

_HEADINGS_SHOWN = 20
_HEADING_CHARACTERS_SHOWN = 30


def name_columns(
    sheet: Sheet, columns: Sequence[Column], *, mapped: Mapping[str, str], source: str, setting: str = "avls.columns"
) -> Named:
    """`setting` is where the user can map headings."""
    dates = [column.date_part for column in columns if column.date_aliases]
    found = find_columns(sheet.headings, [*columns, *dates], mapped)
    missing = [column.name for column in columns if column.required and column.name not in found]
    if missing:
        raise InputError(
            f"{source}: no column for {', '.join(missing)}; its headings are {_listed(sheet.headings)}. "
            f"Rename the columns, or map them under {setting} in params.yaml."
        )
    for name, positions in found.items():
        if len(positions) > 1:
            rivals = " and ".join(repr(sheet.headings[position]) for position in positions)
            raise InputError(f"{source}: {rivals} could each be {name}. Rename one, or map it under {setting}.")
    chosen = {name: positions[0] for name, positions in found.items()}
    headings = {name: sheet.headings[position] for name, position in chosen.items()}
    return Named(source, sheet, columns, positions=chosen, headings=headings)


def _listed(headings: list[str]) -> str:
    shown = [repr(heading[:_HEADING_CHARACTERS_SHOWN]) for heading in headings[:_HEADINGS_SHOWN]]
    return ", ".join(shown) or "missing"

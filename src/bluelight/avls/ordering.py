"""Put each group of a log's vehicles in driving order, just as it would lie in the whole log."""

from collections import Counter
from functools import cache
from typing import NamedTuple

import pandas as pd

from bluelight.avls.chunks import join_rows
from bluelight.avls.journeys import GivenBy, SelectionSettings, files_giving, sorted_codes
from bluelight.avls.notes import count_filled_cells
from bluelight.avls.pinning import pin_to_activations
from bluelight.avls.runs import DESTINATION, by_vehicle_and_time, in_driving_order, with_mission_numbers
from bluelight.avls.vehicle_groups import Groups, each_group


class Ordered(NamedTuple):
    given_by: GivenBy
    filled_cells: Counter[str]  # by column


class _Group(NamedTuple):
    last_row: pd.DataFrame
    ordered: Ordered | None  # None while it waits for the row before it


def put_in_order(groups: Groups, settings: SelectionSettings) -> Ordered:
    """Replace each group by its rows in driving order, pinned to their activations."""

    def store(number: int, as_read: pd.DataFrame, ordered: pd.DataFrame, own: slice) -> Ordered:
        ordered = ordered.reset_index(drop=True)
        pinned = with_mission_numbers(pin_to_activations(ordered), settings).iloc[own]
        groups[number] = pinned
        return Ordered(files_giving(pinned), count_filled_cells(as_read, ordered.iloc[own]))

    def order_alone(number: int) -> _Group:
        as_read = groups[number]
        ordered = in_driving_order(as_read, settings)
        waits = len(groups) > 1 and _depends_on_the_row_before(ordered)
        return _Group(_last_row(as_read), None if waits else store(number, as_read, ordered, slice(None)))

    parts = list(each_group("Ordering rows", order_alone, groups))

    @cache
    def last_rows() -> pd.DataFrame:
        return _with_destinations_held(join_rows(part.last_row for part in parts))

    def order_after_the_row_before(number: int) -> Ordered:
        if ordered := parts[number].ordered:
            return ordered
        as_read = groups[number]
        rows = join_rows([last_rows().iloc[[number - 1]], as_read])
        own = slice(1, None) if number else slice(-1)  # the last group's row sorts last
        return store(number, as_read, in_driving_order(rows, settings), own)

    whole = Ordered(set(), Counter())
    for ordered in each_group("Ordering rows", order_after_the_row_before, groups):
        whole.given_by.update(ordered.given_by)
        whole.filled_cells.update(ordered.filled_cells)
    return whole


def _depends_on_the_row_before(ordered: pd.DataFrame) -> bool:
    """That row's label orders first rows that share a stamp, and its destination holds until another is given."""
    first_rows = ordered.head(2)
    return bool(first_rows.time.duplicated().any() or first_rows.head(1).filter(DESTINATION).isna().any(axis=None))


def _last_row(rows: pd.DataFrame) -> pd.DataFrame:
    """That of the last vehicle, with the destination that holds there."""
    if "dest_lat" not in rows:  # a destination may have been given by any earlier vehicle
        vehicle = sorted_codes(rows.callsign)
        rows = rows[vehicle == vehicle.max(initial=0)]
    return _with_destinations_held(rows.iloc[by_vehicle_and_time(rows).order]).tail(1).copy()


def _with_destinations_held(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**rows.filter(DESTINATION).ffill())

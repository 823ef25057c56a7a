"""Put each group of a log's vehicles in driving order, just as it would lie in the whole log."""

from collections import Counter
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


def put_in_order(groups: Groups, settings: SelectionSettings) -> Ordered:
    """Replace each group by its rows in driving order, pinned to their activations."""
    last_rows = _last_rows(groups) if len(groups) > 1 else None

    def order_group(number: int) -> Ordered:
        as_read = groups[number]
        if last_rows is None:
            ordered = in_driving_order(as_read, settings)
            own = slice(None)
        else:
            # A vehicle's first label is compared with that of the row before it, which may be in another group.
            ordered = in_driving_order(join_rows([last_rows.iloc[[number - 1]], as_read]), settings)
            own = slice(1, None) if number else slice(-1)  # the last group's row sorts last
        ordered = ordered.reset_index(drop=True)
        pinned = with_mission_numbers(pin_to_activations(ordered), settings).iloc[own]
        groups[number] = pinned
        return Ordered(files_giving(pinned), count_filled_cells(as_read, ordered.iloc[own]))

    whole = Ordered(set(), Counter())
    for part in each_group("Ordering rows", order_group, groups):
        whole.given_by.update(part.given_by)
        whole.filled_cells.update(part.filled_cells)
    return whole


def _last_rows(groups: Groups) -> pd.DataFrame:
    """The last row of each group's last vehicle, with the destination that holds there."""

    def last_row(number: int) -> pd.DataFrame:
        rows = groups[number]
        if "dest_lat" not in rows:  # a destination may have been given by any earlier vehicle
            vehicle = sorted_codes(rows.callsign)
            rows = rows[vehicle == vehicle.max()]
        return _with_destinations_held(rows.iloc[by_vehicle_and_time(rows).order]).iloc[[-1]]

    return _with_destinations_held(join_rows(each_group("Ordering groups", last_row, groups)))


def _with_destinations_held(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(**rows.filter(DESTINATION).ffill())

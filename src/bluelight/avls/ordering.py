"""Put each group of a log's vehicles in driving order."""

from collections import Counter
from typing import NamedTuple

from bluelight.avls.journeys import GivenBy, SelectionSettings, files_giving
from bluelight.avls.notes import count_filled_cells
from bluelight.avls.pinning import pin_to_activations
from bluelight.avls.runs import in_driving_order, with_mission_numbers
from bluelight.avls.vehicle_groups import Groups, each_group


class Ordered(NamedTuple):
    given_by: GivenBy
    filled_cells: Counter[str]  # by column


def put_in_order(groups: Groups, settings: SelectionSettings) -> Ordered:
    """Replace each group by its rows in driving order, pinned to their activations."""

    def order(number: int) -> Ordered:
        as_read = groups[number]
        ordered = in_driving_order(as_read, settings).reset_index(drop=True)
        pinned = with_mission_numbers(pin_to_activations(ordered), settings)
        groups[number] = pinned
        return Ordered(files_giving(pinned), count_filled_cells(as_read, ordered))

    whole = Ordered(set(), Counter())
    for ordered in each_group("Ordering rows", order, groups):
        whole.given_by.update(ordered.given_by)
        whole.filled_cells.update(ordered.filled_cells)
    return whole

"""How many ambulances, at the present stations, reach a share of Category A calls in time."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache
from itertools import takewhile
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.planning.questions.ample import find_ample_fleet
from bluelight.planning.questions.intervals import Interval
from bluelight.planning.questions.placing import FleetLadder
from bluelight.planning.questions.trials import Contrast, Experiment, Trial
from bluelight.planning.simulation.inputs import list_vehicles
from bluelight.planning.simulation.shifts import with_defaults
from bluelight.planning.simulation.study import Calls, Simulator
from bluelight.words import counted

log = logging.getLogger(__name__)
Standing: TypeAlias = Literal["above", "straddles", "below"]

_STEPS_AROUND = (-4, -2, -1, 0, 1, 2, 4, 8)  # the sizes near the search's choice that are checked
_AMBULANCES_PER_STEP = 40  # a step is one ambulance for every so many in the fleet
_SIZES_TO_CEILING = 6


@dataclass(frozen=True, eq=False)
class Sizing:
    """Every trial here is on calls that the search did not use."""

    share: float  # the target
    ambulances: int | None  # the search's choice; None if it found that no fleet would do
    present: Trial
    ceiling: Trial  # of a fleet so large that no station runs out
    curve: dict[int, Trial]  # by the number of ambulances, in order, with the present fleet's

    @property
    def contrast(self) -> Contrast:
        return Contrast(self.present, self.ceiling if self.ambulances is None else self.curve[self.ambulances])

    def standing(self, trial: Trial) -> Standing:
        """Where its 95% interval lies, against the target."""
        return _standing(trial.share("A"), self.share)

    @property
    def surely_enough(self) -> int | None:
        """The fewest ambulances that clear the target, as did every larger fleet that was tried."""
        clear = takewhile(lambda size: self.standing(self.curve[size]) == "above", reversed(self.curve))
        return min(clear, default=None)

    @property
    def surely_too_few(self) -> int | None:
        """The most ambulances that fall short, as did every smaller fleet that was tried."""
        return max(takewhile(lambda size: self.standing(self.curve[size]) == "below", self.curve), default=None)


def size_fleet(
    simulator: Simulator, stations: pd.DataFrame, *, searched: Calls, scored: Calls, share: float = 0.9
) -> Sizing:
    """Search on one lot of calls, and measure on another. The time is the simulator's `target_a_s`.

    Cars stay as they are. Ambulances are added to the present ones or taken from them, and work their station's shift.
    """
    if not 0 < share < 1:
        raise InputError(f"a share of {share:g} cannot be planned for. Give one between 0 and 1, such as 0.9.")
    stations = with_defaults(stations)
    list_vehicles(stations)  # which refuses a fleet that makes no sense
    search = Experiment(simulator, searched, first_replication=simulator.settings.replications)
    ample = find_ample_fleet(search, stations)
    ladder = FleetLadder(simulator, stations, ample)

    @cache
    def is_enough(ambulances: int) -> bool:
        reached = _urgent_share(search.try_fleet(ladder.fleet(ambulances)))
        log.info(f"Searching: {reached:.1%} in time with {counted(ambulances, 'ambulance')}")
        return reached >= share

    chosen = None
    if _urgent_share(search.try_fleet(ample.stations)) >= share:
        chosen = fewest_enough(is_enough, start=ladder.present, most=ladder.largest)
    sizes = _sizes_to_check(ladder, chosen, busy_vehicles=ample.busy_vehicles)
    log.info(f"Checking {len(sizes) + 1} fleets on other calls")
    fleets = {str(size): ladder.fleet(size) for size in sizes} | {"ample": ample.stations}
    trials = Experiment(simulator, scored).try_fleets(fleets)
    _urgent_share(trials["ample"])
    curve = {size: trials[str(size)] for size in sizes}
    return Sizing(share, chosen, present=curve[ladder.present], ceiling=trials["ample"], curve=curve)


def fewest_enough(is_enough: Callable[[int], bool], *, start: int, most: int) -> int:
    """`most` is known to be enough. Strides double away from `start` until they pass the answer, and then halve."""
    too_few, enough = 0, most
    size = start
    stride = max(start // 8, 1)
    while enough - too_few > 1:
        if not too_few < size < enough:
            size = (too_few + enough) // 2
            stride = most  # so that every later size is a midpoint too
        if is_enough(size):
            enough = size
            size -= stride
        else:
            too_few = size
            size += stride
        stride *= 2
    return enough


def _sizes_to_check(ladder: FleetLadder, chosen: int | None, *, busy_vehicles: float) -> list[int]:
    """They are fixed before any is tried, so that the check cannot be steered by its own results."""
    sizes: Iterable[int]
    if chosen is None:
        sizes = np.geomspace(max(min(busy_vehicles, ladder.present), 1), ladder.largest, _SIZES_TO_CEILING).round()
    else:
        step = max(round(chosen / _AMBULANCES_PER_STEP), 1)
        sizes = [chosen + step * steps for steps in _STEPS_AROUND] + [(chosen + ladder.present) // 2]
    return sorted({ladder.present, *(int(size) for size in sizes if 1 <= size <= ladder.largest)})


def _urgent_share(trial: Trial) -> float:
    if trial.of("A").empty:
        raise InputError(
            "there are too few Category A calls to size a fleet for: the search needs some, and so does the check. "
            "Give more calls, or list the urgent categories under simulation.category_a."
        )
    return trial.share("A").mean


def _standing(reached: Interval, target: float) -> Standing:
    if reached.low >= target:
        return "above"
    return "below" if reached.high < target else "straddles"

"""Matched journeys, in the form that models learn from and are scored on."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, firsts, sample_in_order, totals
from bluelight.avls.chunks import CHUNK_ROWS, chunk_writer, read_column
from bluelight.avls.cleaning import TOO_FAST, CleaningSettings
from bluelight.files.times import epoch_seconds
from bluelight.matching.matches import Matches
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import MPS_PER_MPH

JOURNEYS_FILE = "journeys.parquet"
LEGS_FILE = "legs.parquet"
NO_GPS = "known from dispatch records alone"
_LEG_TYPES = {"link": np.int64, "from_m": float, "to_m": float, "entry_s": float, "seconds": float, "teaches": bool}
_COMPLETE_SHARE = 0.95  # of a journey's time
_MAX_S_PER_SKIPPED_FIX = 15  # the thesis's interval; skipping whole steps of a sparse feed would lose most of a journey
_ROUNDING_S = 0.002  # legs are timed to the millisecond


@dataclass(frozen=True, eq=False)
class Journeys:
    """What is known of each journey, apart from its legs."""

    journeys: pd.DataFrame

    def __len__(self) -> int:
        return len(self.journeys)

    @property
    def depart_s(self) -> Floats:
        return epoch_seconds(self.journeys.depart)

    @property
    def driving_s(self) -> Floats:
        """Each journey's time without its turnout."""
        return (self.journeys.actual_s - self.journeys.turnout_s).to_numpy()

    @property
    def is_response(self) -> Bools:
        """The journeys known from dispatch records alone, whose turnout nothing shows."""
        return self.journeys.turnout_s.isna().to_numpy()

    @property
    def timed(self) -> Bools:
        """The journeys whose whole time may be learned from, which needs no route.

        The quickest drives of a sparse feed have too few fixes to be matched, and must not be left out for that.
        """
        return ((self.journeys.set_aside != TOO_FAST) & ~self.journeys.lost_time).to_numpy()

    @property
    def complete(self) -> Bools:
        return self.journeys.complete.to_numpy()


@dataclass(frozen=True, eq=False)
class Drives(Journeys):
    """Every journey, matched or not. Only where `journeys.complete` is its route one unbroken whole."""

    routes: Routes  # all of a journey's parts; may include contraflow links
    entry_s: Floats  # by leg, like the rest; from the journey's departure
    seconds: Floats
    teaches: Bools  # whether the leg's speed may be learned from
    network_links: int | None = None  # how many links the network that they were matched on has, if that is known

    def __getitem__(self, rows: Ints | Bools | slice) -> "Drives":
        legs = self.routes.legs_of(rows)
        return Drives(
            journeys=self.journeys.iloc[rows].reset_index(drop=True),
            routes=self.routes[rows],
            entry_s=self.entry_s[legs],
            seconds=self.seconds[legs],
            teaches=self.teaches[legs],
            network_links=self.network_links,
        )

    @property
    def true_routes(self) -> Routes:
        """The route of each complete journey, and none for the others."""
        leg_counts = np.where(self.complete, self.routes.counts, 0)
        return replace(self.routes[self.complete], first=firsts(leg_counts))

    def routable(self, network: RoadNetwork) -> Bools:
        """The complete journeys that start and end in a legal direction, whose trip a router can be asked for."""
        legal = np.append(self.routes.link < network.link_count, False)  # a journey with no legs may index past the end
        starts_legally = legal[self.routes.first[:-1]]
        ends_legally = legal[self.routes.first[1:] - 1]
        return self.complete & starts_legally & ends_legally & (self.routes.length_m > 0)

    def sample(self, size: int, rng: np.random.Generator) -> "Drives":
        return self if len(self) <= size else self[sample_in_order(len(self), size, rng)]

    @classmethod
    def without_routes(cls, journeys: pd.DataFrame) -> "Drives":
        """Journeys known only by their ends and times."""
        no_legs = np.zeros(0)
        routes = Routes(np.zeros(len(journeys) + 1, dtype=np.int64), no_legs.astype(np.int64), no_legs, no_legs)
        unknown = {"turnout_s": np.nan, "under_way": False, "lost_time": False, "set_aside": None, "complete": False}
        journeys = journeys.assign(**unknown, incomplete_as=NO_GPS).reset_index(drop=True)
        journeys = journeys.astype({"set_aside": "str", "incomplete_as": "str"})  # as those of GPS journeys are
        return cls(journeys, routes, no_legs, no_legs, no_legs.astype(bool))

    @classmethod
    def from_matches(
        cls, fixes: pd.DataFrame, journeys: pd.DataFrame, matches: Matches, settings: CleaningSettings
    ) -> "Drives":
        """`fixes` and `journeys` are as cleaning leaves them."""
        leg_counts = np.bincount(matches.leg_journey, minlength=len(journeys))
        incomplete_as = _reasons_incomplete(journeys, matches)
        return cls(
            journeys=journeys.assign(complete=incomplete_as.isna(), incomplete_as=incomplete_as),
            routes=replace(matches.parts, first=firsts(leg_counts)),
            entry_s=matches.entry_s - epoch_seconds(journeys.depart)[matches.leg_journey],
            seconds=matches.leg_s,
            teaches=_teaching_legs(fixes, journeys, matches, settings),
            network_links=matches.network.link_count,
        )

    @classmethod
    def join(cls, batches: Sequence["Drives"]) -> "Drives":
        return cls(
            journeys=pd.concat([batch.journeys for batch in batches], ignore_index=True),
            routes=Routes.join([batch.routes for batch in batches]),
            entry_s=np.concatenate([batch.entry_s for batch in batches]),
            seconds=np.concatenate([batch.seconds for batch in batches]),
            teaches=np.concatenate([batch.teaches for batch in batches]),
            network_links=next((batch.network_links for batch in batches if batch.network_links), None),
        )

    def save(self, folder: Path) -> None:
        with drives_writer(folder) as write:
            write(self)

    def journey_table(self) -> pd.DataFrame:
        """As it is saved."""
        return self.journeys.assign(legs=self.routes.counts)

    def leg_table(self) -> pd.DataFrame:
        """As it is saved."""
        legs = {
            "link": self.routes.link,
            "from_m": self.routes.from_m,
            "to_m": self.routes.to_m,
            "entry_s": self.entry_s,
            "seconds": self.seconds,
            "teaches": self.teaches,
        }
        return pd.DataFrame(legs, copy=False)

    @classmethod
    def load(cls, folder: Path) -> "Drives":
        journeys = pd.read_parquet(folder / JOURNEYS_FILE)
        leg_counts = journeys.pop("legs").to_numpy()
        legs = {name: read_column(folder / LEGS_FILE, name, dtype) for name, dtype in _LEG_TYPES.items()}
        return cls(
            journeys=journeys,
            routes=Routes(firsts(leg_counts), legs["link"], legs["from_m"], legs["to_m"]),
            entry_s=legs["entry_s"],
            seconds=legs["seconds"],
            teaches=legs["teaches"],
        )


@contextmanager
def drives_writer(folder: Path) -> Iterator[Callable[[Drives], None]]:
    """A function that adds drives to those of a folder. Call it at least once."""
    journeys = []
    with chunk_writer(folder / LEGS_FILE) as write_legs:

        def add(drives: Drives) -> None:
            journeys.append(drives.journey_table())
            legs = drives.leg_table()
            for start in range(0, max(len(legs), 1), CHUNK_ROWS):
                write_legs(legs.iloc[start : start + CHUNK_ROWS].astype(_LEG_TYPES))

        yield add
    pd.concat(journeys, ignore_index=True).to_parquet(folder / JOURNEYS_FILE)


def _reasons_incomplete(journeys: pd.DataFrame, matches: Matches) -> pd.Series:
    """The first reason that each journey's route is not one unbroken whole, if it has any."""
    part_count = np.bincount(matches.part_journey, minlength=len(journeys))
    matched_s = totals(matches.leg_journey, matches.leg_s, len(journeys))
    faults = {
        "no part of it matches a road": part_count == 0,
        "matched only in separate parts": part_count > 1,
        "its start or end matches no road": matched_s < _COMPLETE_SHARE * journeys.actual_s,
    }
    reasons = journeys.set_aside.copy()
    for reason, fault in faults.items():
        reasons[reasons.isna() & fault] = reason
    return reasons


def _teaching_legs(fixes: pd.DataFrame, journeys: pd.DataFrame, matches: Matches, settings: CleaningSettings) -> Bools:
    leg_m = matches.parts.leg_m
    possible = (leg_m > 0) & (leg_m <= settings.max_speed_mph * MPS_PER_MPH * matches.leg_s)
    set_aside = journeys.set_aside.notna().to_numpy()[matches.leg_journey]
    fix_s = epoch_seconds(fixes.time) - epoch_seconds(journeys.depart)[matches.fix_journey]
    doubtful_steps = _doubtful_steps(fixes, journeys, matches.fix_journey, fix_s, settings.skip_fixes)
    doubtful = _legs_in_steps(doubtful_steps, journeys, matches, fix_s)
    return possible & ~(set_aside | doubtful | matches.contraflow | matches.bridged)


def _doubtful_steps(
    fixes: pd.DataFrame, journeys: pd.DataFrame, journey: Ints, fix_s: Floats, skip_fixes: int
) -> Bools:
    """By fix: whether the step up to it is one of its journey's first, begins in the turnout, or cleaning doubts it."""
    position = np.arange(len(fixes)) - np.searchsorted(journey, journey)
    step_began_s = np.roll(fix_s, 1)
    skipped = (position <= skip_fixes) & (step_began_s < _MAX_S_PER_SKIPPED_FIX * skip_fixes)
    in_turnout = step_began_s < journeys.turnout_s.to_numpy()[journey]
    return (position > 0) & (skipped | in_turnout | fixes.doubtful.to_numpy())


def _legs_in_steps(steps: Bools, journeys: pd.DataFrame, matches: Matches, fix_s: Floats) -> Bools:
    """The legs that share any time with the chosen steps. `fix_s` counts from each journey's departure."""
    # With the journeys laid end to end on one clock, one search finds the fixes around every leg.
    start_s = firsts(np.ceil(journeys.actual_s.to_numpy()).astype(np.int64) + 1)[:-1]
    clock_s = start_s[matches.fix_journey] + fix_s
    shift_s = (start_s - epoch_seconds(journeys.depart))[matches.leg_journey]
    fix_before = np.searchsorted(clock_s, matches.entry_s + shift_s + _ROUNDING_S) - 1
    fix_after = np.searchsorted(clock_s, matches.exit_s + shift_s - _ROUNDING_S)
    steps_so_far = np.cumsum(steps)
    return steps_so_far[fix_after] > steps_so_far[fix_before]

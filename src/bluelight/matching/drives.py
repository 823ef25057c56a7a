"""Matched journeys, in the form that models learn from and are scored on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, firsts, totals
from bluelight.avls.cleaning import TOO_FAST, CleaningSettings
from bluelight.files.times import epoch_seconds
from bluelight.matching.matches import Matches
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import MPS_PER_MPH

NO_GPS = "known from dispatch records alone"
_COMPLETE_SHARE = 0.95  # of a journey's time
_SKIPPED_FIX_S = 15  # the thesis's interval; in a sparse feed, its two fixes would be most of a journey
_ROUNDING_S = 0.002  # legs are timed to the millisecond


@dataclass(frozen=True, eq=False)
class Drives:
    """Every journey, matched or not. Only where `journeys.complete` is its route one unbroken whole."""

    journeys: pd.DataFrame
    routes: Routes  # all of a journey's parts; may include contraflow links
    entry_s: Floats  # by leg, like the rest; from the journey's departure
    seconds: Floats
    teaches: Bools  # whether the leg's speed may be learned from

    def __len__(self) -> int:
        return len(self.journeys)

    def __getitem__(self, rows: Ints | Bools | slice) -> "Drives":
        legs, journeys = self.routes.legs_of(rows), self.journeys.iloc[rows].reset_index(drop=True)
        return Drives(journeys, self.routes[rows], self.entry_s[legs], self.seconds[legs], self.teaches[legs])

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

    @property
    def true_routes(self) -> Routes:
        """The route of each complete journey, and none for the others."""
        return replace(self.routes[self.complete], first=firsts(self.routes.counts * self.complete))

    def routable(self, network: RoadNetwork) -> Bools:
        """The complete journeys that start and end in a legal direction, whose trip a router can be asked for."""
        legal = np.append(self.routes.link < network.link_count, False)
        return (
            self.complete
            & legal[self.routes.first[:-1]]
            & legal[self.routes.first[1:] - 1]
            & (self.routes.length_m > 0)
        )

    def sample(self, size: int, rng: np.random.Generator) -> "Drives":
        return self if len(self) <= size else self[np.sort(rng.choice(len(self), size, replace=False))]

    @classmethod
    def without_routes(cls, journeys: pd.DataFrame) -> "Drives":
        """Journeys known only by their ends and times."""
        no_legs = np.zeros(0)
        routes = Routes(np.zeros(len(journeys) + 1, dtype=np.int64), no_legs.astype(np.int64), no_legs, no_legs)
        unknown = {"turnout_s": np.nan, "under_way": False, "lost_time": False, "set_aside": None, "complete": False}
        journeys = journeys.assign(**unknown, incomplete_as=NO_GPS).reset_index(drop=True)
        return cls(journeys, routes, no_legs, no_legs, no_legs.astype(bool))

    @classmethod
    def from_matches(
        cls, fixes: pd.DataFrame, journeys: pd.DataFrame, matches: Matches, settings: CleaningSettings
    ) -> "Drives":
        """`fixes` and `journeys` are as cleaning leaves them."""
        parts = matches.parts
        count = len(journeys)
        journey = matches.part_journey[parts.route]
        seconds = matches.exit_s - matches.entry_s
        depart_s = epoch_seconds(journeys.depart)
        learnable = journeys.set_aside.isna().to_numpy()

        incomplete_as = journeys.set_aside.copy()
        part_count = np.bincount(matches.part_journey, minlength=count)
        faults = {
            "no part of it matches a road": part_count == 0,
            "matched only in separate parts": part_count > 1,
            "its start or end matches no road": totals(journey, seconds, count) < _COMPLETE_SHARE * journeys.actual_s,
        }
        for reason, fault in faults.items():
            incomplete_as[incomplete_as.isna() & fault] = reason
        journeys = journeys.assign(complete=incomplete_as.isna(), incomplete_as=incomplete_as)

        possible = (parts.leg_m > 0) & (parts.leg_m <= settings.max_speed_mph * MPS_PER_MPH * seconds)
        teaches = learnable[journey] & possible & ~matches.contraflow & ~matches.bridged
        teaches &= ~_in_doubtful_steps(fixes, journeys, matches, skip_fixes=settings.skip_fixes)
        routes = replace(parts, first=firsts(np.bincount(journey, minlength=count)))
        return cls(journeys, routes, matches.entry_s - depart_s[journey], seconds, teaches)

    @classmethod
    def join(cls, batches: Sequence["Drives"]) -> "Drives":
        return cls(
            pd.concat([batch.journeys for batch in batches], ignore_index=True),
            Routes.join([batch.routes for batch in batches]),
            *(
                np.concatenate([getattr(batch, name) for batch in batches])
                for name in ("entry_s", "seconds", "teaches")
            ),
        )

    def save(self, folder: Path) -> None:
        self.journeys.assign(legs=self.routes.counts).to_parquet(folder / "journeys.parquet")
        legs = {"link": self.routes.link, "from_m": self.routes.from_m, "to_m": self.routes.to_m}
        times = {"entry_s": self.entry_s, "seconds": self.seconds, "teaches": self.teaches}
        pd.DataFrame(legs | times).to_parquet(folder / "legs.parquet")

    @classmethod
    def load(cls, folder: Path) -> "Drives":
        journeys, legs = pd.read_parquet(folder / "journeys.parquet"), pd.read_parquet(folder / "legs.parquet")
        link, from_m, to_m, entry_s, seconds, teaches = (legs[name].to_numpy(copy=True) for name in legs)
        routes = Routes(firsts(journeys.pop("legs").to_numpy()), link, from_m, to_m)
        return cls(journeys, routes, entry_s, seconds, teaches)


def _in_doubtful_steps(fixes: pd.DataFrame, journeys: pd.DataFrame, matches: Matches, *, skip_fixes: int) -> Bools:
    """The legs that share any time with a journey's first steps, its turnout, or a step that cleaning doubts."""
    journey = matches.fix_journey
    depart_s = epoch_seconds(journeys.depart)
    since_s = epoch_seconds(fixes.time) - depart_s[journey]
    position = np.arange(len(fixes)) - np.searchsorted(journey, journey)
    step_began_s = np.roll(since_s, 1)
    skipped = (position <= skip_fixes) & (step_began_s < _SKIPPED_FIX_S * skip_fixes)
    doubtful = fixes.doubtful.to_numpy() | skipped | (step_began_s < journeys.turnout_s.to_numpy()[journey])
    doubtful_so_far = np.cumsum(doubtful & (position > 0))

    # With the journeys laid end to end in time, one search finds the fixes around every leg.
    offset_s = firsts(np.ceil(journeys.actual_s.to_numpy()).astype(np.int64) + 1)
    fix_s = offset_s[journey] + since_s
    leg_journey = matches.part_journey[matches.parts.route]
    shift_s = offset_s[leg_journey] - depart_s[leg_journey]
    before = np.searchsorted(fix_s, matches.entry_s + shift_s + _ROUNDING_S) - 1
    after = np.searchsorted(fix_s, matches.exit_s + shift_s - _ROUNDING_S)
    return doubtful_so_far[after] > doubtful_so_far[before]

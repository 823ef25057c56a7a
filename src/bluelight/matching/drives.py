"""Matched journeys, in the form that models learn from and are scored on."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, firsts, totals
from bluelight.avls.cleaning import CleaningSettings
from bluelight.avls.journeys import describe_journeys
from bluelight.files.times import epoch_seconds
from bluelight.matching.matches import Matches
from bluelight.network.roads import RoadNetwork
from bluelight.network.routes import Routes
from bluelight.units import MPS_PER_MPH

_COMPLETE_SHARE = 0.95  # of a journey's time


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
    def from_matches(cls, fixes: pd.DataFrame, matches: Matches, settings: CleaningSettings) -> "Drives":
        journeys, parts = describe_journeys(fixes), matches.parts
        journey, count = matches.part_journey[parts.route], len(journeys)
        seconds, time_s = matches.exit_s - matches.entry_s, epoch_seconds(fixes.time)
        unbroken = np.bincount(matches.part_journey, minlength=count) == 1
        journeys["complete"] = unbroken & (totals(journey, seconds, count) >= _COMPLETE_SHARE * journeys.actual_s)
        first_fix = firsts(np.bincount(matches.fix_journey, minlength=count))
        settled_s = time_s[np.minimum(first_fix[:-1] + settings.skip_fixes, first_fix[1:] - 1)]
        possible = (parts.leg_m > 0) & (parts.leg_m <= settings.max_speed_mph * MPS_PER_MPH * seconds)
        teaches = possible & (matches.entry_s >= settled_s[journey]) & ~matches.contraflow & ~matches.bridged
        routes = replace(parts, first=firsts(np.bincount(journey, minlength=count)))
        return cls(journeys, routes, matches.entry_s - time_s[first_fix[:-1]][journey], seconds, teaches)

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

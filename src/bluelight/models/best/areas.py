"""All that route choice is learned from, in the whole network or in one region of it. It may travel to a worker."""

import math
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.best.batching import few_at_a_time
from bluelight.models.best.critic import Driven
from bluelight.models.best.regions import Region, pieces_in
from bluelight.models.queries import Queries
from bluelight.network.excerpts import excerpt
from bluelight.network.packed_routes import PackedRoutes
from bluelight.network.roads import RoadNetwork

_LEAST_SHARE_OF_BATCHES = 0.25  # with fewer, a region would not have time to learn


class Area(NamedTuple):
    network: RoadNetwork
    driven: Driven
    queries: Queries  # by driven route
    whole_rows: Ints  # the routes that run all the way from their query's origin to its destination
    base_s: Floats  # by link: the costs from which it starts
    real_s: Floats  # by link: the usual times
    batches: int  # of journeys, in all
    batches_per_step: int
    rng: np.random.Generator
    snap_slack_m: float
    max_snap_m: float

    def within(self, region: Region) -> "Area":
        network = excerpt(self.network, region.seen)
        batches, journeys = [], []
        for some in few_at_a_time(self.driven.rows):
            rows = self.driven.rows[some]
            pieces, row = pieces_in(region, self.network, self.driven.routes[rows])
            batches.append(PackedRoutes.of([pieces], whole_m=network.length_m))
            journeys.append(rows[row])
        routes, journey = PackedRoutes.join(batches), np.concatenate(journeys)
        share = max(region.share, _LEAST_SHARE_OF_BATCHES)
        return self._replace(
            network=network,
            driven=Driven(routes, self.driven.period[journey], self.driven.weight[journey], np.arange(len(journey))),
            queries=self.queries[journey],
            whole_rows=np.flatnonzero(routes.counts == self.driven.routes.counts[journey]),
            base_s=self.base_s[region.seen],
            real_s=self.real_s[region.seen],
            batches=math.ceil(share * self.batches),
            batches_per_step=max(round(share * self.batches_per_step), 1),
            rng=self.rng.spawn(1)[0],
        )

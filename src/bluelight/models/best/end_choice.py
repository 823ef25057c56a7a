"""Learn on which of the roads near a point, and in which direction, crews set off and stop.

A station has one way out, and a hospital one way in. This is a perceptron like that of route choice, on the ends alone.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from bluelight.arrays import Floats, Ints
from bluelight.models.best import groups
from bluelight.models.best.critic import Critic, Uses
from bluelight.models.best.shared_weights import Design, Learning, SharedWeights
from bluelight.models.navigation import Navigator
from bluelight.models.queries import Queries
from bluelight.network.snapping import SnappedPoints
from bluelight.progress import progress
from bluelight.routing.costs import Costs

_LEARNING = Learning(rate=10.0, damping=3.0, pull=0.0)
_BLUR_M = 4.0
_BATCH = 1000
_PASSES = 5
_MIN_STEPS = 10
_SHARED = 0.5
_BUSY = 0.3  # how easily the data moves the weight on the log of a link's passes


def learn_end_costs(
    critic: Critic, navigator: Navigator, queries: Queries, costs: Costs, *, steps: int
) -> tuple[Floats, Floats]:
    """By link: the cost of starting there, and that of finishing there."""
    driven = critic.driven
    design = Design.of(_design(critic))
    start = SharedWeights(design, _LEARNING)
    finish = SharedWeights(design, _LEARNING)
    journeys = len(driven.rows)
    steps = critic.steps_for(min(steps, _MIN_STEPS + _PASSES * journeys // _BATCH))
    for _ in progress("Learning ends", range(steps), unit=" steps"):
        rows = critic.rng.choice(driven.rows, min(critic.batches * _BATCH, journeys), replace=False)
        origins, destinations = navigator.ends(queries[rows])
        ours = critic.routes(
            _blurred(origins, critic.rng),
            _blurred(destinations, critic.rng),
            replace(costs, start=start.current().ravel(), finish=finish.current().ravel()),
        )
        our_starts, our_ends = SnappedPoints.ends_of(ours[ours.found])
        true_starts, true_ends = SnappedPoints.ends_of(driven.routes[rows[ours.found]])
        start.descend(*_shortfall(origins[ours.found], true_starts.link, our_starts.link))
        finish.descend(*_shortfall(destinations[ours.found], true_ends.link, our_ends.link))
    return start.learned().ravel().astype(float), finish.learned().ravel().astype(float)


def _blurred(points: SnappedPoints, rng: np.random.Generator) -> SnappedPoints:
    """So that a road which only just loses is met too, as it is in a logit model of choice."""
    return replace(points, distance_m=points.distance_m + rng.normal(0, _BLUR_M, points.link.shape))


def _design(critic: Critic) -> csr_array:
    network = critic.router.network
    passes = critic.driven.passes(network.link_count)
    return groups.side_by_side(
        groups.one_hot(np.arange(network.link_count)),
        _SHARED * groups.one_hot(groups.stretches(network)),
        _SHARED * groups.one_hot(network.road_type, np.where(network.reverse < 0, 1, 0)),
        _BUSY * csr_array(np.log1p(passes)[:, None]),
    )


def _shortfall(offered: SnappedPoints, true_link: Ints, our_link: Ints) -> Uses:
    """How much more often the crews took each link than the router did, where the router could have taken it."""
    could = (offered.link == true_link).any(axis=1)
    once_each = np.ones(could.sum())
    return Uses(true_link[could, 0], once_each).minus(Uses(our_link[could, 0], once_each))

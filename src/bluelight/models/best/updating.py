"""Bring `best` up to date with a few more journeys, for a fraction of the work of fitting it anew.

The speeds, the days' traffic and the roads that have gone out of use are learned again from all the journeys, and the
correction gains some trees. The intervals are calibrated on the new journeys. The costs that choose routes stay.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Ints, sample_in_order
from bluelight.kernels import together
from bluelight.memory import release_memory
from bluelight.models.best.boosted_trees import BoostedTrees, Features
from bluelight.models.best.choice import RouteCosts, usual_turn_costs
from bluelight.models.best.choice_fitting import avoid_disused, before_disuse
from bluelight.models.best.correction import extend_correction
from bluelight.models.best.distribution import recalibrated
from bluelight.models.best.fitting import features_of, take_out_days, timed_journeys
from bluelight.models.best.learned import Correction, Learned
from bluelight.models.best.training_set import Training
from bluelight.models.methods import legal_links
from bluelight.network.roads import RoadNetwork
from bluelight.routing.router import Router

_LEVEL_JOURNEYS = 10_000


class Earlier(NamedTuple):
    """What was learned before the new journeys. Its network may let other one-way streets be driven both ways."""

    learned: Learned
    network: RoadNetwork
    number: Ints  # by link of the training's network: the same link of `network.with_contraflow`


def update_best(earlier: Earlier, training: Training, is_new: Bools) -> Learned:
    network, queries = training.network, training.queries
    costs, disused, routes = avoid_disused(training, Router(network), _carried_costs(earlier, network))
    training.finish_routing()
    fitter = training.speed_fitter()
    fitter.lay_times_on(routes)

    by_earlier = features_of(earlier.network, earlier.learned.speed_fits, queries, routes.renumbered(earlier.number))
    day_effect = take_out_days(training, fitter, by_earlier)
    newest = timed_journeys(training, by_earlier, day_effect, fitter.timed & is_new)
    some_older = _some_of(fitter.timed & ~is_new, seed=training.seed)
    by_earlier = by_earlier[some_older]
    release_memory()

    new_share = float(np.average(is_new, weights=training.weight))
    options = {"trees": training.settings.trees, "seed": training.seed}
    add_trees = partial(extend_correction, earlier.learned.correction, newest, new_share, **options)
    fits, correction = together(fitter.fit_all, add_trees)
    del fitter
    by_updated = features_of(network, fits, queries, routes, some_older)
    correction = _at_its_level(correction, before=by_earlier, after=by_updated)
    predicted_s = earlier.learned.correction.driving_s(newest.features)
    return replace(
        earlier.learned,
        costs=costs,
        disused=disused,
        speeds=fits.final,
        gps_speeds=fits.by_gps,
        correction=correction,
        distribution=recalibrated(earlier.learned.distribution, newest, predicted_s),
    )


def _some_of(journeys: Bools, *, seed: int) -> Ints:
    rows = np.flatnonzero(journeys)
    return rows[sample_in_order(len(rows), _LEVEL_JOURNEYS, np.random.default_rng(seed))]


def _at_its_level(correction: Correction, *, before: Features, after: Features) -> Correction:
    """Trees learn to doubt an unusually slow route, and would undo part of a change in the whole city's speeds."""
    ratio = correction.ratio
    undone = float(np.mean(ratio.predict(before) - ratio.predict(after)))
    return replace(correction, ratio=ratio.plus(BoostedTrees.constant(undone)))


def _carried_costs(earlier: Earlier, network: RoadNetwork) -> RouteCosts:
    """A direction that has only now been opened costs what the legal one does, and its turns cost as is usual."""
    costs = before_disuse(earlier.learned.costs, earlier.learned.disused)
    link = legal_links(earlier.network, earlier.number)
    turn = earlier.network.turns.find(earlier.number[network.turns.from_link], earlier.number[network.turns.to_link])
    turn_s = np.where(turn >= 0, costs.turn[turn], usual_turn_costs(network))
    return RouteCosts(costs.link.take(link, axis=1), turn_s, costs.start[link], costs.finish[link])

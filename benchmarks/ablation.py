"""What each part of `best` adds, on a validation split of Porto's training months. The test months are not read."""

from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

import bluelight
from benchmarks.common import PORTO_ZONE, porto_network, porto_validation, show
from bluelight.models.best.fitting import fit_best
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speeds import BANDS, SpeedLearner
from bluelight.models.best.turn_kinds import KINDS

SEEDS = (0, 1)
EVERY_PART = {"burst_damping": 0.5}  # the only part that is off by default
_usual_pool = SpeedLearner._pool


def flat_hour_factors(learner, *_):
    return np.ones(learner.slots * BANDS)


def pool_down_to_cells(learner, driven_s, exposure_m, levels):
    return _usual_pool(learner, driven_s, exposure_m, learner.coarse_levels)


def no_delays(*_):
    return np.zeros(KINDS)


class Variant:
    """`best` with other settings. A part that has no setting is switched off by a patch."""

    def __init__(self, patched=None, **settings):
        self.patched = patched or nullcontext()
        self.settings = BestSettings(**(EVERY_PART | settings))


VARIANTS = {
    "every part": Variant(),
    "without learned route choice": Variant(route_steps=0),
    "without a choice of end roads": Variant(snap_slack_m=0),
    "without the boosted correction": Variant(trees=0),
    "without hour factors": Variant(patch.object(SpeedLearner, "_hour_factors", flat_hour_factors)),
    "without links' own speeds": Variant(patch.object(SpeedLearner, "_pool", pool_down_to_cells)),
    "without turn and signal delays": Variant(patch.object(SpeedLearner, "_delays", no_delays)),
    "without recency": Variant(half_life_days=1e6),
    "without burst damping (the default)": Variant(burst_damping=0),
}


def refit(model, training, variant, seed):
    """The model with only `best` fitted again."""
    with variant.patched:
        learned = fit_best(
            model.router,
            training,
            model.to_queries(training.journeys),
            model.blrcm_s,
            variant.settings,
            turnout=model.turnout,
            slots=model.slots,
            max_snap_m=model.routing.max_snap_m,
            seed=seed,
        )
    return replace(model, learned=learned)


def score(model, validation):
    results = bluelight.evaluate_journeys(model, validation, methods=["best"])
    return bluelight.score_methods(results)["best"]


def summarise(name, scores_by_seed):
    mae_s = [scores["mae_s"] for scores in scores_by_seed]
    irlf = [scores["irlf"] for scores in scores_by_seed]
    in_interval = [scores["coverage_80"] for scores in scores_by_seed]
    return {
        "Model": name,
        "MAE (s)": f"{np.mean(mae_s):.1f}",
        "Range": f"{np.ptp(mae_s):.1f}",
        "IRLF": f"{np.mean(irlf):.3f}",
        "In p10 to p90": f"{np.mean(in_interval):.1%}",
    }


def main():
    training, validation = porto_validation()
    model = bluelight.fit_model(porto_network(), training, timezone=PORTO_ZONE)
    rows = []
    for name, variant in VARIANTS.items():
        scores_by_seed = [score(refit(model, training, variant, seed), validation) for seed in SEEDS]
        rows.append(summarise(name, scores_by_seed))
    show(f"Ablation on {len(validation)} validation trips, mean of {len(SEEDS)} seeds", rows)

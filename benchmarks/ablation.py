"""What each part of `best` adds, on a validation split of San Francisco's taxi hires."""

import sys
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np

import bluelight
from benchmarks.cabs import fit, read_split, sample
from benchmarks.common import show
from bluelight.models.best import choice_fitting, fitting, route_choice, speed_fitting, speed_learner, speeds

TRAINING_HIRES = 60_000


class Variant:
    """A model with other settings. A part that has no setting is switched off by a patch."""

    def __init__(self, *patches, learns_routes=False, **settings):
        self.patches = patches
        self.learns_routes = learns_routes  # the others keep the route costs of the full model, which saves time
        self.settings = settings


def skipping(lesson):
    return patch.object(speed_fitting, lesson, getattr(speed_fitting, lesson)._replace(passes=0))


def fixing(scale):
    return patch.object(speed_learner, scale, 0.0)


SAME_AT_EVERY_HOUR = patch.object(route_choice, "_PERIOD_STEPS_SHARE", 0)
EVERY_DAY_ALIKE = patch.object(fitting, "day_effects", lambda _, slowness, **__: np.ones(len(slowness)))
STEPPING = patch.object(speed_learner, "Speeds", lambda **fields: speeds.Speeds(**fields | {"by_minute": False}))
FREE_ENDS = patch.object(choice_fitting, "_STEPS_PER_END_STEP", sys.maxsize)
VARIANTS = {
    "Without whole-journey times in the speeds": Variant(skipping("_WHOLE_LESSON")),
    "Without the GPS pieces in the speeds": Variant(skipping("_PIECE_LESSON")),
    "Without each place's own rush hours": Variant(fixing("_HOURLY_SCALE")),
    "Without delays at junctions and turns": Variant(fixing("_DELAY_SCALE_S")),
    "Without the time at a journey's ends": Variant(fixing("_END_SCALE_S"), fixing("_START_BY_SLOT_SCALE_S")),
    "Without taking out each day's traffic": Variant(EVERY_DAY_ALIKE),
    "Without public holidays": Variant(routing={"holidays": "none"}),
    "Without gliding from hour to hour": Variant(STEPPING),
    "Without the boosted trees": Variant(best={"trees": 0}),
    "Without learned route choice": Variant(best={"route_steps": 0}, learns_routes=True),
    "With the same routes at every hour": Variant(SAME_AT_EVERY_HOUR, learns_routes=True),
    "Without learning where crews set off and stop": Variant(FREE_ENDS, learns_routes=True),
    "Without going against one-way streets": Variant(routing={"learn_one_ways": False}, learns_routes=True),
}


def fit_variant(split, full, training, variant):
    with ExitStack() as stack:
        for patched in variant.patches:
            stack.enter_context(patched)
        if not variant.learns_routes:
            costs = choice_fitting.before_disuse(full.learned.costs, full.learned.disused)
            stack.enter_context(patch.object(fitting, "fit_route_choice", return_value=costs))
        return fit(split, training, **variant.settings)


def row(name, model, validation):
    scores = bluelight.score_methods(bluelight.evaluate_journeys(model, validation, methods=["best"]))["best"]
    return {
        "Model": name,
        "MAE (s)": f"{scores['mae_s']:.1f}",
        "IRLF": f"{scores['irlf']:.3f}",
        "In p10 to p90": f"{scores['coverage_80']:.1%}",
    }


def ablate(split):
    training = sample(split.training, TRAINING_HIRES)
    full = fit(split, training)
    rows = [row("Every part", full, split.validation)]
    for name, variant in VARIANTS.items():
        rows.append(row(name, fit_variant(split, full, training, variant), split.validation))
    show(f"Ablation: {len(training):,} hires train, and {len(split.validation):,} later ones are scored", rows)


def main():
    ablate(read_split())

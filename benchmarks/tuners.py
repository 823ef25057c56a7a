"""The tuners at an equal number of evaluations, and the cost forms, on Porto's validation split."""

from functools import partial
from typing import NamedTuple

import numpy as np

import bluelight
from benchmarks.common import porto_network, porto_validation, show
from bluelight.models.training import make_objective
from bluelight.models.tuning.forms import cost_form
from bluelight.models.tuning.study import best_values, run_study
from bluelight.models.tuning.tuners import TUNERS

EVALUATIONS = 200
SEEDS = (0, 1, 2)
FORMS = ("blrcm", "rosenberg-linear", "rosenberg-sum", "rosenberg-product")


class Tuned(NamedTuple):
    """Values of the objective, before and after tuning."""

    validation_before: float
    training_after: float
    validation_after: float


def tune(*, seed, **tuning):
    network = porto_network()
    training, validation = porto_validation()
    settings = bluelight.ModelSettings(seed=seed, tuning={"evaluations": EVALUATIONS, **tuning})
    form = cost_form(settings.tuning.form, settings.speeds)
    on_validation = make_objective(network, validation, settings)
    on_training = make_objective(network, training, settings)
    trials = run_study(partial(map, on_training), form, settings.tuning, seed=seed)
    tuned_values = np.array(list(best_values(trials).values()))
    return Tuned(
        validation_before=on_validation(form.start),
        training_after=trials.score.min(),
        validation_after=on_validation(tuned_values),
    )


def describe_tuner(tuner, runs):
    training = [run.training_after for run in runs]
    validation = [run.validation_after for run in runs]
    return {
        "Tuner": tuner,
        "Training": f"{np.mean(training):.3f}",
        "Validation": f"{np.mean(validation):.3f}",
        "Range": f"{min(validation):.3f} to {max(validation):.3f}",
    }


def compare_tuners():
    rows = []
    for tuner in TUNERS:
        runs = [tune(seed=seed, tuner=tuner) for seed in SEEDS]
        rows.append(describe_tuner(tuner, runs))
    metric_2_irlf = np.mean([run.validation_before for run in runs])  # every tuner starts from Metric II
    title = f"IRLF of the BLRCM after {EVALUATIONS} evaluations, over {len(SEEDS)} seeds"
    show(f"{title}; Metric II's is {metric_2_irlf:.3f}", rows)


def describe_form(form):
    irlf = tune(seed=0, tuner="cpso", form=form, objective="irlf")
    position = tune(seed=0, tuner="cpso", form=form, objective="position")
    return {
        "Form": form,
        "IRLF": f"{irlf.validation_before:.3f} to {irlf.validation_after:.3f}",
        "Position error at 60 s (m)": f"{position.validation_before:.0f} to {position.validation_after:.0f}",
    }


def main():
    compare_tuners()
    show("Cost forms on validation, before and after CPSO", [describe_form(form) for form in FORMS])

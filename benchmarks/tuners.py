"""The tuners at an equal number of evaluations, and the cost forms, on Porto's validation split."""

from functools import partial

import numpy as np

import bluelight
from benchmarks.common import porto, porto_validation, show
from bluelight.models.training import make_objective
from bluelight.models.tuning.forms import cost_form
from bluelight.models.tuning.study import best_values, run_study
from bluelight.models.tuning.tuners import TUNERS

EVALUATIONS, SEEDS = 200, (0, 1, 2)


def tune(seeds, **tuning):
    """By seed: the objective on validation at the start, and on training and validation when tuned."""
    network, (training, validation), scores = porto()[0], porto_validation(), []
    for seed in seeds:
        settings = bluelight.ModelSettings(seed=seed, tuning={"evaluations": EVALUATIONS, **tuning})
        form, check = cost_form(settings.tuning.form, settings.speeds), make_objective(network, validation, settings)
        trials = run_study(partial(map, make_objective(network, training, settings)), form, settings.tuning, seed=seed)
        scores.append((check(form.start), trials.score.min(), check(np.array(list(best_values(trials).values())))))
    return np.array(scores).T


def main():
    rows = []
    for tuner in TUNERS:
        start, trained, checked = tune(SEEDS, tuner=tuner)
        spread = f"{checked.min():.3f} to {checked.max():.3f}"
        rows.append(
            {
                "Tuner": tuner,
                "Training": f"{trained.mean():.3f}",
                "Validation": f"{checked.mean():.3f}",
                "Range": spread,
            }
        )
    show(
        f"IRLF of the BLRCM after {EVALUATIONS} evaluations, over {len(SEEDS)} seeds; Metric II's is "
        f"{start.mean():.3f}",
        rows,
    )
    rows = []
    for form in ("blrcm", "rosenberg-linear", "rosenberg-sum", "rosenberg-product"):
        irlf, position = (
            tune([0], tuner="cpso", form=form, objective=objective)[:, 0] for objective in ("irlf", "position")
        )
        rows.append(
            {
                "Form": form,
                "IRLF": f"{irlf[0]:.3f} to {irlf[2]:.3f}",
                "Position error at 60 s (m)": f"{position[0]:.0f} to {position[2]:.0f}",
            }
        )
    show("Cost forms on validation, before and after CPSO", rows)

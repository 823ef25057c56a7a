"""What each part of `best` earns, on a validation split of Porto's training months. The test months are not read."""

from contextlib import nullcontext
from dataclasses import replace
from unittest.mock import patch

import numpy as np

import bluelight
from benchmarks.common import PORTO_ZONE, porto, porto_validation, show
from bluelight.models.best.fitting import fit_best
from bluelight.models.best.settings import BestSettings
from bluelight.models.best.speeds import SpeedLearner
from bluelight.models.best.turn_kinds import KINDS

_POOL = SpeedLearner._pool
VARIANTS = {
    "every part": ({}, None),
    "without learned route choice": ({"route_steps": 0}, None),
    "without a choice of end roads": ({"snap_slack_m": 0}, None),
    "without the boosted correction": ({"trees": 0}, None),
    "without hour factors": ({}, ("_hour_factors", lambda self, *_: np.ones(self.slots * 3))),
    "without links' own speeds": ({}, ("_pool", lambda *arguments, to_link: _POOL(*arguments, to_link=False))),
    "without turn and signal delays": ({}, ("_delays", lambda *_: np.zeros(KINDS))),
    "without recency": ({"half_life_days": 1e6}, None),
    "without burst damping (the default)": ({"burst_damping": 0}, None),
}
SEEDS = (0, 1)


def main():
    network, (training, validation) = porto()[0], porto_validation()
    model = bluelight.fit_model(network, training, timezone=PORTO_ZONE)
    rows = []
    for name, (settings, replacement) in VARIANTS.items():
        runs = []
        for seed in SEEDS:
            with patch.object(SpeedLearner, *replacement) if replacement else nullcontext():
                trips, chosen = model.trips(training.journeys), BestSettings(**{"burst_damping": 0.5} | settings)
                learned = fit_best(
                    model.router,
                    training,
                    trips,
                    model.blrcm_s,
                    chosen,
                    turnout=model.turnout,
                    slots=model.slots,
                    max_snap_m=250,
                    seed=seed,
                )
            runs.append(
                bluelight.score_methods(
                    bluelight.evaluate_journeys(replace(model, learned=learned), validation, methods=["best"])
                )["best"]
            )
        mae_s, irlf, inside = (np.array([run[key] for run in runs]) for key in ("mae_s", "irlf", "coverage_80"))
        rows.append(
            {
                "Model": name,
                "MAE (s)": f"{mae_s.mean():.1f}",
                "Range": f"{np.ptp(mae_s):.1f}",
                "IRLF": f"{irlf.mean():.3f}",
                "In p10 to p90": f"{inside.mean():.1%}",
            }
        )
    show(f"Ablation on {len(validation)} validation trips, mean of {len(SEEDS)} seeds", rows)

"""Error against the number of training journeys, on a validation split of San Francisco's taxi hires."""

import bluelight
from benchmarks.cabs import ZONE, fit, read_split, sample
from benchmarks.common import show
from bluelight.matching.drives import Drives

SIZES = (500, 2000, 8000, 32_000, 128_000, 1_000_000)


def scores_of(split, model, training=None):
    results = bluelight.evaluate_journeys(model, split.validation, methods=["best"], training=training)
    return bluelight.score_methods(results)


def without_gps(split, training):
    """As if only the times and places of departure and arrival had been kept."""
    return bluelight.fit_model(split.network, Drives.without_routes(training.journeys), timezone=ZONE)


def row(split, size):
    training = sample(split.training, size)
    scores = scores_of(split, fit(split, training), training)
    return {
        "Training hires": f"{len(training):,}",
        "`best`": f"{scores['best']['mae_s']:.1f}",
        "`best`, without GPS": f"{scores_of(split, without_gps(split, training))['best']['mae_s']:.1f}",
        "`coordinate-boosting`": f"{scores['coordinate-boosting']['mae_s']:.1f}",
        "`distance-curve`": f"{scores['distance-curve']['mae_s']:.1f}",
        "`best` in p10 to p90": f"{scores['best']['coverage_80']:.1%}",
    }


def main():
    split = read_split()
    show(f"MAE in seconds on {len(split.validation):,} later hires", [row(split, size) for size in SIZES])

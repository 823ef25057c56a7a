"""How often the gate promotes, on synthetic errors whose truth is known."""

import numpy as np
import pandas as pd

from benchmarks.common import show
from bluelight.evaluation.comparison import compare_errors
from bluelight.evaluation.gate_checks import MET, GateSettings, checks_against_champion

SIZES = (60, 200, 500, 2000)
MONTHS = 12
TRIALS = 200
ACTUAL_S = 600.0
LUCK_S = 60  # the scale of a Laplace distribution, shared by both models
OWN_NOISE_S = 20
REACH_S = 100  # from the ETA to p10 or p90
BLUNDER_SHARE = 0.02


def equally_good(error_s, rng):
    return error_s


def worse_everywhere(error_s, rng):
    return 1.1 * error_s


def worse_by_rare_blunders(error_s, rng):
    blunder_s = 0.1 * np.abs(error_s).mean() / BLUNDER_SHARE
    return error_s + np.where(rng.random(len(error_s)) < BLUNDER_SHARE, np.sign(error_s) * blunder_s, 0)


CHALLENGERS = {
    "Equally good": equally_good,
    "10% worse on every journey": worse_everywhere,
    "10% worse, by a blunder on one journey in 50": worse_by_rare_blunders,
}


def make_results(count, change, rng, *, days=30):
    depart = pd.to_datetime(np.sort(rng.integers(days * 86_400, size=count)), unit="s", utc=True)
    luck_s = rng.laplace(0, LUCK_S, count)
    detour = rng.exponential(0.4, count)
    columns = {
        "depart": depart,
        "hour_of_week": depart.day_of_week * 24 + depart.hour,
        "vehicle_type": rng.choice(["AEU", "FRU"], count),
        "actual_s": ACTUAL_S,
        "distance-curve/eta_s": ACTUAL_S + 2 * luck_s,
    }
    for name, altered in (("champion", equally_good), ("best", change)):
        eta_s = ACTUAL_S + altered(luck_s + rng.normal(0, OWN_NOISE_S, count), rng)
        columns[f"{name}/eta_s"] = eta_s
        columns[f"{name}/p10_s"] = eta_s - REACH_S
        columns[f"{name}/p90_s"] = eta_s + REACH_S
        columns[f"{name}/irlf"] = detour + rng.exponential(0.15, count)
    return pd.DataFrame(columns)


def is_promoted(results):
    settings = GateSettings()
    could_pass = all(check.outcome == MET for check in checks_against_champion(results, settings))  # saves time
    return could_pass and compare_errors(results, settings, seed=0).passed


def is_promoted_within_a_year(results):
    """This ignores that a refusal ends the wait, so it can only overstate."""
    return any(is_promoted(results[: SIZES[0] * month]) for month in range(1, MONTHS + 1))


def row(name, change):
    rng = np.random.default_rng(0)
    shares = {
        f"{size:,} journeys": np.mean([is_promoted(make_results(size, change, rng)) for _ in range(TRIALS)])
        for size in SIZES
    }
    years = (make_results(MONTHS * SIZES[0], change, rng, days=365) for _ in range(TRIALS))
    shares[f"{SIZES[0]} a month, for a year"] = np.mean([is_promoted_within_a_year(year) for year in years])
    return {"Challenger": name, **{heading: f"{share:.1%}" for heading, share in shares.items()}}


def main():
    show(f"Share promoted, of {TRIALS} trials", [row(name, change) for name, change in CHALLENGERS.items()])

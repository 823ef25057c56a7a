"""The synthetic test of Poulton 2019, 5.4: Metric II routes on Porto's roads, sampled and then displaced."""

import numpy as np

import bluelight
from benchmarks.common import porto, show
from bluelight.arrays import firsts, owners, spans
from bluelight.matching.matcher import Matcher
from bluelight.matching.tracks import Tracks
from bluelight.network.routes import Routes
from bluelight.routing.similarity import irlf

ERRORS_M = range(0, 31, 5)


def main():
    (network, drives), rng = porto(), np.random.default_rng(0)
    model = bluelight.Model(network)
    plan = model.plan(drives[drives.complete].sample(1000, rng).journeys)
    truth = plan.routes[plan.routes.length_m > 200]
    leg_s = model.method("metric-2").leg_seconds(truth, np.zeros(len(truth), dtype=int))
    rows = []
    for method in ("hmm", "hmm-thesis"):
        matcher = Matcher(network, bluelight.MatchSettings(method=method))
        for interval_s in (10, 15, 20):
            counts = np.ceil(truth.total(leg_s) / interval_s).astype(int) + 1
            route, time_s = owners(firsts(counts)), spans(0 * counts, counts) * float(interval_s)
            x, y = network.position(*truth.locate(leg_s, route, time_s))
            row = {"Matcher": method, "Interval": f"{interval_s} s"}
            for error_m in ERRORS_M:
                away_m, angle = error_m * np.sqrt(rng.random(len(x))), rng.uniform(0, 2 * np.pi, len(x))
                matches = matcher.match(
                    Tracks(firsts(counts), time_s, x + away_m * np.cos(angle), y + away_m * np.sin(angle), x * np.nan)
                )
                parts = matches.parts
                whole = Routes(
                    firsts(np.bincount(matches.part_journey[parts.route], minlength=len(truth))),
                    parts.link,
                    parts.from_m,
                    parts.to_m,
                )
                row[f"{error_m} m"] = f"{irlf(whole, truth).mean():.1%}"
            rows.append(row)
    show(f"Mean IRLF on {len(truth)} synthetic routes, by the greatest GPS error", rows)

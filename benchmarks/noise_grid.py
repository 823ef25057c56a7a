"""The synthetic test of Poulton 2019, 5.4: Metric II routes on Porto's roads, sampled and then displaced."""

import numpy as np

import bluelight
from benchmarks.common import porto_drives, porto_network, show
from bluelight.arrays import firsts, owners, spans
from bluelight.matching.matcher import Matcher
from bluelight.matching.tracks import Tracks
from bluelight.network.routes import Routes
from bluelight.routing.similarity import irlf

METHODS = ("hmm", "hmm-thesis")
INTERVALS_S = (10, 15, 20)
ERRORS_M = range(0, 31, 5)
JOURNEYS = 1000
MIN_ROUTE_M = 200


def true_routes(model, drives, rng):
    """The model's routes between the ends of real journeys."""
    journeys = drives[drives.complete].sample(JOURNEYS, rng).journeys
    routes = model.route(journeys).routes
    return routes[routes.length_m > MIN_ROUTE_M]


def exact_tracks(network, routes, leg_s, interval_s):
    """A fix at every interval along each route, with no error and no heading."""
    fixes = np.ceil(routes.total(leg_s) / interval_s).astype(int) + 1
    first = firsts(fixes)
    time_s = spans(np.zeros_like(fixes), fixes) * float(interval_s)
    link, offset_m = routes.locate(leg_s, owners(first), time_s)
    x, y = network.position(link, offset_m)
    return Tracks(first=first, time_s=time_s, x=x, y=y, heading_deg=np.full(len(x), np.nan))


def displaced(tracks, error_m, rng):
    """Each fix moved to a point drawn evenly from a disc of radius `error_m`."""
    away_m = error_m * np.sqrt(rng.random(len(tracks.x)))
    angle = rng.uniform(0, 2 * np.pi, len(tracks.x))
    return tracks._replace(x=tracks.x + away_m * np.cos(angle), y=tracks.y + away_m * np.sin(angle))


def whole_routes(matches, journeys):
    """Each journey's parts, taken together as one route."""
    parts = matches.parts
    legs = np.bincount(matches.part_journey[parts.route], minlength=journeys)
    return Routes(first=firsts(legs), link=parts.link, from_m=parts.from_m, to_m=parts.to_m)


def irlf_by_error(matcher, tracks, truth, rng):
    cells = {}
    for error_m in ERRORS_M:
        matches = matcher.match(displaced(tracks, error_m, rng))
        mean_irlf = irlf(whole_routes(matches, len(truth)), truth).mean()
        cells[f"{error_m} m"] = f"{mean_irlf:.1%}"
    return cells


def main():
    network = porto_network()
    rng = np.random.default_rng(0)
    model = bluelight.Model(network)
    truth = true_routes(model, porto_drives(), rng)
    leg_s = model.method("metric-2").leg_seconds(truth, np.zeros(len(truth), dtype=int))
    rows = []
    for method in METHODS:
        matcher = Matcher(network, bluelight.MatchSettings(method=method))
        for interval_s in INTERVALS_S:
            tracks = exact_tracks(network, truth, leg_s, interval_s)
            cells = irlf_by_error(matcher, tracks, truth, rng)
            rows.append({"Matcher": method, "Interval": f"{interval_s} s", **cells})
    show(f"Mean IRLF on {len(truth)} synthetic routes, by the greatest GPS error", rows)

"""Matching accuracy on the true routes of Kubička et al. 2015.

Each peer gets the settings of its grid that score best on the tuning half, at each interval separately.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.common import show
from benchmarks.kubicka import INTERVALS_S, Track, held_out_folders, tuning_folders
from benchmarks.peers import PEERS, silenced
from bluelight.progress import progress


class OurMatcher(NamedTuple):
    settings: dict
    intervals_s: tuple = INTERVALS_S


OURS = {
    "hmm": OurMatcher({}),
    "hmm, estimated": OurMatcher({"estimate": True}),
    "hmm-thesis": OurMatcher({"method": "hmm-thesis"}),
    "particle-1": OurMatcher({"method": "particle-1"}, intervals_s=(15,)),
    "particle-2": OurMatcher({"method": "particle-2"}, intervals_s=(15,)),
    "snap": OurMatcher({"method": "snap"}, intervals_s=(15,)),
}
# fastmm's table must span the longest step between fixes, but a longer one lets it drive loops.
FASTMM_TABLES_M = {1: (300, 1200), 15: (600, 1200), 30: (1200, 2400), 60: (2400, 4800), 120: (2400, 4800)}


def combinations(**choices):
    return [dict(zip(choices, values, strict=True)) for values in product(*choices.values())]


def grid(peer, interval_s):
    """The settings that a peer may choose from."""
    if peer == "fastmm":
        return combinations(
            piece_m=(100,),
            table_m=FASTMM_TABLES_M[interval_s],
            candidates=(8, 16),
            radius_m=(50, 100),
            gps_error_m=(20, 50, 100),
            reverse_m=(20, 50),
        )
    if peer == "Valhalla":
        return combinations(
            breakage_distance=(10_000,),
            search_radius=(50, 100),
            sigma_z=(4.07, 10),
            beta=(3, 10, 30),
            turn_penalty_factor=(0, 200),
            interpolation_distance=(10, 50),
        )
    return combinations(radius_m=(5, 10, 15, 25), gaps=("split", "ignore"), tidy=(False, True))


def score_peers(candidates, folder):
    """One track's IRLF by peer, interval and position in that peer's and interval's list of `candidates`."""
    track = Track(folder)
    scores = {}
    known = {}  # most settings give the same route, and scoring is slower than matching
    with tempfile.TemporaryDirectory() as scratch, silenced():
        peers = {name: build(track.roads, track.network, Path(scratch)) for name, build in PEERS.items()}
        for (name, interval_s), choices in candidates.items():
            for position, settings in enumerate(choices):
                route = tuple(peers[name].match(track.logs[interval_s], **settings))
                if route not in known:
                    known[route] = track.irlf(list(route))
                scores[name, interval_s, position] = known[route]
    return scores


def score_ours(folder):
    track = Track(folder)
    scores = {}
    for name, matcher in OURS.items():
        for interval_s in matcher.intervals_s:
            scores[name, interval_s] = track.our_irlf(interval_s, **matcher.settings)
    return scores


def by_track(title, score, folders):
    with ProcessPoolExecutor() as pool:
        rows = list(progress(title, pool.map(score, folders), total=len(folders)))
    return pd.DataFrame(rows, index=folders)


def tune_peers():
    """The best settings by peer and interval, and the tuning half's scores with them."""
    grids = {(peer, interval_s): grid(peer, interval_s) for peer, interval_s in product(PEERS, INTERVALS_S)}
    trials = by_track("Tuning the peers", partial(score_peers, grids), tuning_folders())
    chosen = {}
    scores = {}
    for (peer, interval_s), choices in grids.items():
        mean_irlfs = [trials[peer, interval_s, position].mean() for position in range(len(choices))]
        best = mean_irlfs.index(min(mean_irlfs))
        chosen[peer, interval_s] = choices[best]
        scores[peer, interval_s] = trials[peer, interval_s, best]
    return chosen, scores


def score_everything():
    """The peers' settings, and each track's IRLF by matcher and interval."""
    chosen, tuning_scores = tune_peers()
    only_chosen = {key: [settings] for key, settings in chosen.items()}
    held_out = by_track("Peers, held out", partial(score_peers, only_chosen), held_out_folders())
    ours = by_track("Our matchers", score_ours, tuning_folders() + held_out_folders())
    scores = {key: ours[key] for key in ours}
    for peer, interval_s in chosen:
        scores[peer, interval_s] = pd.concat([tuning_scores[peer, interval_s], held_out[peer, interval_s, 0]])
    return chosen, scores


def show_scores(title, scores, folders, statistic):
    rows = {}
    for (name, interval_s), irlf in scores.items():
        row = rows.setdefault(name, {"Matcher": name})
        row[f"{interval_s} s"] = f"{irlf[folders].agg(statistic):.4f}"
    show(f"{statistic.capitalize()} IRLF on {title} ({len(folders)} tracks)", list(rows.values()))


def show_settings(chosen):
    rows = []
    for (name, interval_s), settings in chosen.items():
        listed = ", ".join(f"{setting} {value}" for setting, value in settings.items())
        rows.append({"Peer": name, "Interval": f"{interval_s} s", "Settings": listed})
    show("The peers' best settings on the tuning half", rows)


def main():
    chosen, scores = score_everything()
    show_scores("the held-out half", scores, held_out_folders(), "mean")
    show_scores("the held-out half", scores, held_out_folders(), "median")
    show_scores("both halves", scores, tuning_folders() + held_out_folders(), "mean")
    show_settings(chosen)

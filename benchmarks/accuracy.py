"""Matching accuracy on the true routes of Kubička et al. 2015."""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

import bluelight
from benchmarks.common import SHARED, scoring, show
from benchmarks.peers import PEERS, silenced
from bluelight.progress import progress

INTERVALS_S = (1, 15, 30, 60)
AT_15_S_ONLY = {
    "hmm, estimated": {"estimate": True},
    "particle-1": {"method": "particle-1"},
    "particle-2": {"method": "particle-2"},
    "snap": {"method": "snap"},
}


def thinned(fixes, interval_s):
    """The first fix of each interval, and the last of the track."""
    keep = ~((fixes.time - fixes.time.iloc[0]).dt.total_seconds() // interval_s).duplicated()
    keep.iloc[-1] = True
    return fixes[keep]


def score_track(folder):
    network, truth = (
        bluelight.read_network(folder / "roads.osm.pbf"),
        pd.read_csv(folder / "truth.csv").geometry.tolist(),
    )
    dense = bluelight.read_log(folder / "fixes_1s.csv.gz")
    logs = {1: dense, 15: bluelight.read_log(folder / "fixes_15s.csv"), 30: thinned(dense, 30), 60: thinned(dense, 60)}
    routes = {}
    for name, settings in {"hmm": {}, "hmm-thesis": {"method": "hmm-thesis"}, **AT_15_S_ONLY}.items():
        for interval_s in (15,) if name in AT_15_S_ONLY else INTERVALS_S:
            matched = bluelight.match_log(logs[interval_s], network, settings=bluelight.MatchSettings(**settings))
            routes[name, interval_s] = matched.parts().geometry.dropna().tolist()
    with tempfile.TemporaryDirectory() as scratch, silenced():
        for name, build in PEERS.items():
            peer = build(folder / "roads.osm.pbf", network, Path(scratch))
            routes |= {(name, interval_s): peer.match(fixes) for interval_s, fixes in logs.items()}
    overlaps = {key: scoring().overlap_m(wkts, truth) for key, wkts in routes.items()}
    return {key: (ours_m + true_m - 2 * both_m) / true_m for key, (both_m, ours_m, true_m) in overlaps.items()}


def main():
    folders = sorted((SHARED / "data" / "kubicka").iterdir())
    with ProcessPoolExecutor() as pool:
        irlf = pd.DataFrame(list(progress("Tracks", pool.map(score_track, folders), total=len(folders))))
    best_peer = min(irlf[name, 15].mean() for name in PEERS)
    rows = [
        {
            "Matcher": name,
            **{
                f"{interval_s} s": f"{irlf[name, interval_s].mean():.4f}"
                for interval_s in INTERVALS_S
                if (name, interval_s) in irlf
            },
            "15 s, median": f"{irlf[name, 15].median():.4f}",
            "15 s over best peer": f"{irlf[name, 15].mean() / best_peer:.2f}",
        }
        for name in dict.fromkeys(name for name, _ in irlf)
    ]
    show(f"Mean IRLF on {len(folders)} tracks", rows)

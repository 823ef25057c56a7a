"""The held-out half of the tracks of Kubička et al. 2015, against the peers' scores in docs/matching.md."""

import runpy

import pandas as pd
import pytest
from helpers import SHARED, needs_shared

import bluelight

pytestmark = needs_shared

# The lowest mean IRLF of fastmm, Valhalla and OSRM by interval, from `make benchmarks BENCHMARK=accuracy`.
BEST_PEER = {1: 0.0181, 15: 0.0290, 30: 0.0278, 60: 0.0354, 120: 0.1119}


def read_fixes(folder, interval_s):
    if interval_s == 15:
        return bluelight.read_log(folder / "fixes_15s.csv")
    fixes = bluelight.read_log(folder / "fixes_1s.csv.gz")
    if interval_s == 1:
        return fixes
    elapsed_s = (fixes.time - fixes.time.iloc[0]).dt.total_seconds()
    keep = ~(elapsed_s // interval_s).duplicated()
    keep.iloc[-1] = True
    return fixes[keep]


@pytest.fixture(scope="module")
def held_out_networks():
    folders = sorted((SHARED / "data" / "kubicka").iterdir())[1::2]
    return {folder: bluelight.read_network(folder / "roads.osm.pbf") for folder in folders}


@pytest.mark.parametrize("interval_s", BEST_PEER)
def test_held_out_tracks_are_matched_better_than_by_the_best_peer(held_out_networks, interval_s):
    overlap_m = runpy.run_path(str(SHARED / "tools" / "score.py"))["overlap_m"]
    irlfs = []
    for folder, network in held_out_networks.items():
        parts = bluelight.match_log(read_fixes(folder, interval_s), network).parts()
        truth = pd.read_csv(folder / "truth.csv")
        both_m, matched_m, true_m = overlap_m(parts.geometry.dropna().tolist(), truth.geometry.tolist())
        irlfs.append((matched_m + true_m - 2 * both_m) / true_m)
    assert sum(irlfs) / len(irlfs) < BEST_PEER[interval_s]

"""All the tracks of Kubička et al. 2015, by the real data's own scoring rule."""

import pandas as pd
from helpers import SHARED, needs_shared, score

import bluelight

pytestmark = needs_shared


def test_kubicka_tracks_at_15_s(tmp_path):
    matched = []
    truth = []
    for folder in sorted((SHARED / "data/kubicka").iterdir()):
        network = bluelight.read_network(folder / "roads.osm.pbf")
        matched.append(bluelight.match_log(folder / "fixes_15s.csv", network).parts().assign(id=folder.name))
        truth.append(pd.read_csv(folder / "truth.csv").assign(id=folder.name))
    pd.concat(truth).to_csv(tmp_path / "truth.csv")
    assert score("routes", pd.concat(matched), tmp_path / "truth.csv", tmp_path)["irlf_mean"] <= 0.0133

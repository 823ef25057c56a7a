import json

import numpy as np
import pandas as pd
import pytest

import bluelight
from bluelight.models.names import METHODS


def test_a_saved_model_answers_the_same_and_holds_no_pickle(model, later_drives, tmp_path):
    bluelight.save_model(model, tmp_path / "model")
    loaded = bluelight.load_model(tmp_path / "model")  # NumPy refuses pickles unless told otherwise
    for method in METHODS:
        pd.testing.assert_frame_equal(*(each.predict(later_drives.journeys, method=method) for each in (model, loaded)))


def test_a_saved_model_names_its_features(model, tmp_path):
    bluelight.save_model(model, tmp_path)
    with np.load(tmp_path / "learned.npz") as saved:
        assert {"route_s", "detour_ratio", "signals_per_m"} <= set(saved["correction.ratio.feature_names"])


def test_a_newer_or_damaged_model_is_refused(model, tmp_path):
    bluelight.save_model(model, tmp_path)
    (tmp_path / "learned.npz").write_bytes(b"PK")
    with pytest.raises(bluelight.InputError, match="damaged"):
        bluelight.load_model(tmp_path)
    (tmp_path / "manifest.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(bluelight.InputError, match=r"format 99.*Upgrade"):
        bluelight.load_model(tmp_path)

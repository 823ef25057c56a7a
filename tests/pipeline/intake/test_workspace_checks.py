import json

import pytest
from helpers import ROOT, run

import bluelight
from bluelight.pipeline.workspace.params import Params, load_params


def test_a_newer_workspace_is_refused(folder):
    (folder / "data/catalogue.json").write_text(json.dumps({"format_version": 99}))
    result = run("-w", folder, "train")
    assert result.exit_code == 2
    assert "format 99" in result.stderr


def test_the_shipped_params_are_the_defaults():
    assert load_params(ROOT / "params.yaml") == Params()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("matching:\n  radius: 9", "matching.radius is not a setting. Did you mean matching.radius_m"),
        ("tuner: cpso", "Did you mean tuning.tuner"),
        ("tuning:\n  evaluations: -1", "tuning.evaluations is -1"),
        ("timezone: Mars", "not a time zone"),
        ("seed: [", "line 1"),
    ],
)
def test_a_mistake_in_params_is_named(tmp_path, text, message):
    (tmp_path / "params.yaml").write_text(text)
    with pytest.raises(bluelight.InputError, match=message):
        load_params(tmp_path / "params.yaml")

import pytest
from helpers import ROOT

import bluelight
from bluelight.pipeline.workspace.params import Params, load_params


def load(folder, text, overrides=None):
    (folder / "params.yaml").write_text(text)
    return load_params(folder / "params.yaml", overrides)


def test_an_override_leaves_the_rest_of_its_section(tmp_path):
    text = "tuning: {tuner: tpe, evaluations: 7}"
    dotted = load(tmp_path, text, {"tuning.tuner": "cpso"})
    assert dotted.tuning.tuner == "cpso"
    assert dotted.tuning.evaluations == 7
    assert load(tmp_path, text, {"tuning": {"tuner": "cpso"}}) == dotted


def test_a_section_with_nothing_under_it_takes_its_defaults(tmp_path):
    assert load(tmp_path, "tuning:\ngate:\n") == Params()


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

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

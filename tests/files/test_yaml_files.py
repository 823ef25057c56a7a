import pytest

import bluelight
from bluelight.files.yaml_files import quote_for_dvc
from bluelight.pipeline.workspace.params import load_params


def params(tmp_path, text):
    (tmp_path / "params.yaml").write_text(text)
    return load_params(tmp_path / "params.yaml")


def test_codes_stay_as_they_are_written(tmp_path):
    read = params(tmp_path, "selection:\n  statuses: [01, 010, 7, on, yes, 12:30]\nrouting:\n  holidays: NO\n")
    assert list(read.selection.statuses) == ["01", "010", "7", "on", "yes", "12:30"]
    assert read.routing.holidays == "NO"


def test_numbers_and_switches_are_read_in_every_usual_spelling(tmp_path):
    read = params(tmp_path, "seed: 010\ntraining:\n  refit: no\n  max_journeys: 1e5\ngate:\n  margin: 5e-2\n")
    assert (read.seed, read.training.refit, read.training.max_journeys, read.gate.margin) == (10, False, 100_000, 0.05)


def test_a_key_that_is_given_twice_is_refused(tmp_path):
    with pytest.raises(bluelight.InputError, match=r"line 2.*duplicate key .seed.\). Give each key once"):
        params(tmp_path, "seed: 1\nseed: 2\n")


def test_only_numbers_among_text_are_quoted(tmp_path):
    path = tmp_path / "params.yaml"
    path.write_text("a:  # é\n  b: {1: x, Lane: y, 010: z}\n  c: {1: x, 2: y}\n", encoding="utf-8")
    quote_for_dvc(path)
    assert path.read_text(encoding="utf-8") == 'a:  # é\n  b: {"1": x, Lane: y, "010": z}\n  c: {1: x, 2: y}\n'

import shutil

from helpers import edit_params, model_bytes, run

import bluelight
from bluelight.pipeline.launch.reproduction import differing_scores


def test_a_run_is_reproduced_from_a_dvc_remote_after_its_data_is_gone(workspace, dvc, first_run, tmp_path):
    first_folder, first_outcome = first_run
    dvc("remote", "add", "-d", "store", tmp_path / "remote")
    bluelight.train(workspace)
    for name in (".dvc/cache", "data/raw", "data/months"):
        shutil.rmtree(workspace / name)
    edit_params(workspace, seed=5)

    result = run("-w", workspace, "reproduce", first_outcome.run_id, tmp_path / "again")
    assert "every score is the same" in result.stdout
    assert model_bytes(tmp_path / "again") == model_bytes(first_folder)


def test_a_score_that_changed_or_went_is_reported_and_rounding_is_not():
    then = {"best": {"mae_s": 50.0, "bias_s": 2.0, "irlf": 0.3}}
    now = {"best": {"mae_s": 50.00001, "bias_s": 1.9}}
    assert differing_scores(then, now) == {"best.bias_s": (2.0, 1.9), "best.irlf": (0.3, None)}

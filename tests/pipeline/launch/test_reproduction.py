import shutil

from helpers import edit_params, model_bytes, run

import bluelight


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

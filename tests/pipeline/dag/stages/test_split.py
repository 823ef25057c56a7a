import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import model_bytes

import bluelight
from bluelight.pipeline.dag.repo import plan_stages, run_stage
from bluelight.pipeline.dag.stages.split import held_out_from
from bluelight.pipeline.workspace.folder import Workspace


def epoch_s(time):
    return pd.Timestamp(time, tz="UTC").timestamp()


@pytest.mark.parametrize(
    ("hours", "start", "description"),
    [
        ({"2024-01": range(700), "2024-02": range(600)}, "2024-02-01", "2024-02"),
        ({"2024-01": range(100)}, "2024-01-04 08:00", "the last fifth of 2024-01"),
        ({"2024-01": range(700), "2024-02": range(690), "2024-03": range(4)}, "2024-02-01", "2024-02"),
        ({"2024-01": range(742, 744), "2024-02": range(98)}, "2024-02-04 06:00", "the last fifth of 2024-02"),
        ({"2024-01": range(700), "2024-02": range(20)}, "2024-02-01", "2024-02"),  # short, but too long for a spill
    ],
)
def test_the_newest_real_month_is_held_out(hours, start, description):
    """One journey departs at each of these hours of the month."""
    departures = {month: epoch_s(month) + 3600.0 * np.array(hours[month]) for month in hours}
    assert held_out_from(departures) == (epoch_s(start), description)


def test_changing_the_held_out_month_changes_no_fitted_value(workspace, city, tmp_path):
    model_before = model_bytes(workspace)
    scores_before = (workspace / "data/scores.json").read_text()
    rows = pd.read_csv(city.logs[1], dtype=str)
    changed_log = tmp_path / city.logs[1].name
    rows.assign(vehicle_type="FRU").drop(rows.index[5::7]).to_csv(changed_log, index=False)
    assert bluelight.ingest(workspace, [changed_log]) == ["2024-02"]

    # Or DVC would simply keep the old model.
    (workspace / "dvc.lock").unlink()
    (workspace / "data/trials.csv").unlink()
    shutil.rmtree(workspace / ".dvc/cache/runs")
    shutil.rmtree(workspace / "data/model")

    for stage in plan_stages(Workspace(workspace)):
        run_stage(Workspace(workspace), stage)
    assert (workspace / "data/scores.json").read_text() != scores_before
    assert model_bytes(workspace) == model_before

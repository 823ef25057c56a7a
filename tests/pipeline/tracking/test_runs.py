from helpers import registry

from bluelight.evaluation.names import BASELINES
from bluelight.models.names import METHODS


def test_the_first_run_is_logged_for_a_reviewer(first_run):
    folder, outcome = first_run
    with registry(folder) as models:
        params = models.client.get_run(outcome.run_id).data.params
        artifacts = {item.path for item in models.client.list_artifacts(outcome.run_id)}
        assert models.find("champion").tags["verdict"] == "promoted"
    assert {"report.html", "plots", "recipe"} <= artifacts
    assert params["held_out"] == "2024-02"
    assert len(params["data.2024-01.md5"]) == 32


def test_each_method_and_baseline_has_a_child_run_with_its_scores(first_run):
    folder, outcome = first_run
    with registry(folder) as models:
        experiment = models.client.get_run(outcome.run_id).info.experiment_id
        children = models.client.search_runs([experiment], f"tags.mlflow.parentRunId = '{outcome.run_id}'")
    logged = {child.data.params["method"]: child.data.metrics["mae_s"] for child in children}
    assert logged == {method: outcome.scores[method]["mae_s"] for method in [*METHODS, *BASELINES]}


def test_the_tuning_curve_has_every_trial_and_never_rises(first_run):
    folder, outcome = first_run
    with registry(folder) as models:
        points = models.client.get_metric_history(outcome.run_id, "tuning/best_so_far")
    curve = [point.value for point in sorted(points, key=lambda point: point.step)]
    assert len(curve) == 14
    assert curve == sorted(curve, reverse=True)


def test_the_run_names_its_months_and_lasts_as_long_as_the_training(first_run):
    folder, outcome = first_run
    with registry(folder) as models:
        run = models.client.get_run(outcome.run_id)
    assert {(each.dataset.name, each.tags[0].value) for each in run.inputs.dataset_inputs} == {
        ("2024-01", "training"),
        ("2024-02", "eval"),
    }
    assert run.info.status == "FINISHED"
    assert run.info.start_time / 1000 < (folder / "data/trials.csv").stat().st_mtime < run.info.end_time / 1000

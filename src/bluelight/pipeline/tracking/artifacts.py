"""The files that are logged with a training run: its report, its tables, and the recipe that reproduces it."""

from pathlib import Path

from bluelight.evaluation.funnel import format_funnel
from bluelight.evaluation.report.evidence import Evidence, Pictures
from bluelight.evaluation.report.page import render_report
from bluelight.files.atomic import copy_file, write_json
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

_RECIPE = (
    "dvc.yaml",
    "dvc.lock",
    "expectations/*.json",
    "data/catalogue.json",
    "data/months.yaml",
    "data/versions/*.json",
    "data/**/*.dvc",
)


def write_artifacts(folder: Path, workspace: Workspace, params: Params, evidence: Evidence, pictures: Pictures) -> None:
    _write_report(folder, evidence, pictures)
    _write_tables(folder / "tables", workspace, params, evidence)
    _write_recipe(folder / "recipe", workspace)


def _write_report(folder: Path, evidence: Evidence, pictures: Pictures) -> None:
    (folder / "report.html").write_text(render_report(evidence, pictures), encoding="utf-8")
    (folder / "funnel.txt").write_text(format_funnel(evidence.funnel) + "\n", encoding="utf-8")
    (folder / "plots").mkdir()
    for name, png in pictures.items():
        (folder / "plots" / f"{name}.png").write_bytes(png)


def _write_tables(folder: Path, workspace: Workspace, params: Params, evidence: Evidence) -> None:
    write_json(folder / "scores.json", evidence.scores)
    write_json(folder / "gate.json", vars(evidence.comparison))
    write_json(folder / "drift.json", evidence.drift)
    write_json(folder / "funnel.json", evidence.months)
    write_json(folder / "funnel_steps.json", [vars(step) for step in evidence.funnel])
    copy_file(workspace.trials_file, folder / "trials.csv")
    if params.report.log_journeys:
        copy_file(workspace.results_file, folder / "journeys.parquet")


def _write_recipe(folder: Path, workspace: Workspace) -> None:
    for pattern in _RECIPE:
        for path in workspace.root.glob(pattern):
            copy_file(path, folder / path.relative_to(workspace.root))
    params_text = workspace.params_file.read_text(encoding="utf-8")
    webhook = workspace.params().tracking.webhook
    if webhook:  # its address is often its password too
        params_text = params_text.replace(webhook, "https://removed.invalid")
    (folder / "params.yaml").write_text(params_text, encoding="utf-8")

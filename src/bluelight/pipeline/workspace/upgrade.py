"""Bring a workspace of an earlier format up to this one. Every step can be interrupted and run again."""

import io
import logging
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML

from bluelight.avls.measures import TRAITS
from bluelight.avls.suites import JOURNEY_SUITE
from bluelight.errors import InputError
from bluelight.files.atomic import copy_file, read_json, write_text
from bluelight.files.text import read_utf8
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import FORMAT_VERSION, Workspace
from bluelight.pipeline.workspace.params import read_yaml
from bluelight.shipped import shipped

log = logging.getLogger(__name__)


def upgrade(workspace: Workspace) -> None:
    """Call it with the workspace locked. Raw files, runs and models are not touched."""
    _complete_dag(workspace.root / "dvc.yaml")
    if not workspace.catalogue_file.exists():  # it is being made
        return
    catalogue = Catalogue.load(workspace)
    if catalogue.format_version == FORMAT_VERSION:
        return
    suite = workspace.root / "expectations" / JOURNEY_SUITE
    if suite.exists() and not any(f'"{trait}"' in suite.read_text(encoding="utf-8-sig") for trait in TRAITS):
        renamed = suite.rename(suite.with_stem("journeys-rows"))
        log.warning(f"{JOURNEY_SUITE} now names the suite for journeys, so yours for rows has become {renamed}.")
    if not suite.exists():
        copy_file(shipped("expectations") / JOURNEY_SUITE, suite)
    catalogue.format_version = FORMAT_VERSION
    catalogue.save(workspace)
    log.info(
        f"Upgraded the workspace to format {FORMAT_VERSION}: dvc.yaml has a new stage, `check`, which holds journeys "
        f"to expectations/{JOURNEY_SUITE}."
    )


def months_to_recut(workspace: Workspace) -> list[str]:
    """The months whose journeys were cut by a release that wrote format 1."""
    records = {month: workspace.data / "funnel" / f"{month}.clean.json" for month in workspace.months()}
    return [month for month, path in records.items() if path.exists() and "rows_lost" not in read_json(path)]


def _complete_dag(path: Path) -> None:
    """Give a dvc.yaml of format 1 what it lacks. The user's own stages, dependencies and comments stay."""
    stages = read_yaml(path).get("stages", {})
    if any(stage.get("cmd") == "bluelight stage check" for stage in stages.values()):
        return
    if "check" in stages:
        raise InputError(f"{path}: Bluelight now has a stage named check, so give yours another name.")
    yaml = YAML()
    yaml.indent(sequence=4, offset=2)
    yaml.width = 120
    dag = yaml.load(read_utf8(path).decode())
    current = yaml.load(shipped("dvc.yaml").read_text(encoding="utf-8"))["stages"]
    for name, stage in dag["stages"].items():
        if name in current:
            _add_missing(stage.get("do", stage), current[name].get("do", current[name]))
    dag["stages"]["check"] = current["check"]
    text = io.StringIO()
    yaml.dump(dag, text)
    write_text(path, text.getvalue().rstrip() + "\n")


def _add_missing(stage: Any, current: Any) -> None:
    for key in ("deps", "outs"):
        listed = [next(iter(entry)) if isinstance(entry, dict) else entry for entry in stage.setdefault(key, [])]
        for path in current[key]:
            if path not in listed:
                stage[key].insert(0, path)  # at the end, it would land after the blank line that closes the stage

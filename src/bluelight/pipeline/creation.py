"""Make a workspace, and give it roads."""

import re
import shutil
from pathlib import Path

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path, copy_file, write_text
from bluelight.files.text import require_file
from bluelight.files.times import require_zone
from bluelight.network.reading import read_network
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline import dag
from bluelight.pipeline.catalogue import Catalogue, safe_name
from bluelight.pipeline.params import load_params
from bluelight.pipeline.versions import write_versions
from bluelight.pipeline.workspace import Workspace
from bluelight.shipped import shipped


def init_workspace(folder: str | Path, *, network: str | Path, timezone: str) -> Workspace:
    """Make a workspace. A params.yaml or suites already in the folder are kept."""
    workspace, roads = Workspace(folder), Path(network)
    require_zone(timezone)
    require_file(roads)
    if workspace.catalogue_file.exists():
        raise InputError(
            f"{folder}: is already a workspace. To change its roads, run `bluelight -w {folder} roads FILE`."
        )
    dag_file, params = workspace.root / "dvc.yaml", workspace.root / "params.yaml"
    if dag_file.exists() and "bluelight stage" not in dag_file.read_text():
        raise InputError(f"{dag_file}: belongs to another pipeline. Choose a new folder.")
    # Read the roads first, so that a bad file leaves nothing behind.
    built = read_network(roads, settings=load_params(params if params.exists() else shipped("params.yaml")).network)
    for name in ("dvc.yaml", "params.yaml", "expectations/avls.json"):
        if not (workspace.root / name).exists():
            copy_file(shipped(name), workspace.root / name)
    write_text(params, re.sub(r"(?m)^timezone: *\S+", f"timezone: {timezone}", params.read_text(encoding="utf-8")))
    (workspace.root / "mlruns").mkdir(exist_ok=True)
    with workspace.locked():
        write_text(workspace.months_file, "months: []\n")
        write_versions(workspace)
        dag.init_repo(workspace)
        _store_roads(workspace, roads, built)
        Catalogue().save(workspace)
    return workspace


def set_roads(folder: str | Path, network: str | Path) -> None:
    """Replace a workspace's road file. The next training run redoes all that depends on it."""
    workspace = Workspace.open(folder)
    built = read_network(network, settings=workspace.params().network)
    with workspace.locked():
        write_versions(workspace)
        _store_roads(workspace, Path(network), built)


def _store_roads(workspace: Workspace, roads: Path, built: RoadNetwork) -> None:
    with atomic_path(workspace.data / "roads") as partial:
        partial.mkdir()
        shutil.copyfile(roads, partial / safe_name(roads.name))
    dag.track(workspace, [workspace.data / "roads"])
    built.save(workspace.network_file)
    with dag.open_repo(workspace) as repo:
        repo.commit("network", force=True)  # the stage's own work is done, so it need not run

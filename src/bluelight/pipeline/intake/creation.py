"""Make a workspace, and give it roads."""

import re
import shutil
from pathlib import Path

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path, copy_file, write_text
from bluelight.files.text import read_utf8
from bluelight.files.times import require_zone
from bluelight.network.reading import read_network, road_files
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag.repo import init_repo, open_repo, track
from bluelight.pipeline.dag.versions import write_versions
from bluelight.pipeline.workspace.catalogue import Catalogue, safe_name
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import load_params
from bluelight.shipped import shipped

_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".mid", ".dat", ".map", ".id")


def init_workspace(
    folder: str | Path, *, network: str | Path, timezone: str, params: str | Path | None = None
) -> Workspace:
    """Make a workspace. A params.yaml or suites already in the folder are kept, unless `params` names another."""
    workspace, roads = Workspace(folder), Path(network)
    require_zone(timezone)
    if workspace.catalogue_file.exists():
        raise InputError(
            f"{folder}: is already a workspace. To change its roads, run `bluelight -w {folder} roads FILE`."
        )
    dag_file, own_params = workspace.root / "dvc.yaml", workspace.root / "params.yaml"
    if dag_file.exists() and "bluelight stage" not in dag_file.read_text():
        raise InputError(f"{dag_file}: belongs to another pipeline. Choose a new folder.")
    # Read the roads first, so that a bad file leaves nothing behind.
    stated = Path(params) if params else own_params if own_params.exists() else shipped("params.yaml")
    built = read_network(roads, settings=load_params(stated).network)
    for name in ("dvc.yaml", "expectations/avls.json", "expectations/journeys.json"):
        if not (workspace.root / name).exists():
            copy_file(shipped(name), workspace.root / name)
    text, replaced = re.subn(r"(?m)^timezone: *\S+", f"timezone: {timezone}", read_utf8(stated).decode())
    write_text(own_params, text if replaced else f"{text.rstrip()}\ntimezone: {timezone}\n")
    (workspace.root / "mlruns").mkdir(exist_ok=True)
    with workspace.locked():
        write_text(workspace.months_file, "months: []\n")
        write_versions(workspace)
        init_repo(workspace)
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
        for number, file in enumerate(files := road_files(roads)[1]):
            # A Shapefile is several files with one stem, and tiles in different folders may share a name.
            companions = [
                each for each in file.parent.iterdir() if each.stem == file.stem and each.suffix.lower() in _SIDECARS
            ]
            for each in {file, *companions}:
                shutil.copyfile(each, partial / (f"{number}-" * (len(files) > 1) + safe_name(each.name)))
    track(workspace, [workspace.data / "roads"])
    built.save(workspace.network_file)
    with open_repo(workspace) as repo:
        repo.commit("network", force=True)  # the stage's own work is done, so it need not run

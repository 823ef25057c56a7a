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
from bluelight.pipeline.dag.repo import init_repo, open_repo, recover, track
from bluelight.pipeline.dag.versions import write_versions
from bluelight.pipeline.workspace.catalogue import Catalogue, safe_name
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import load_params
from bluelight.shipped import shipped

_SHIPPED_FILES = ("dvc.yaml", "expectations/avls.json", "expectations/journeys.json", "expectations/responses.json")
_SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".mid", ".dat", ".map", ".id")


def init_workspace(
    folder: str | Path, *, network: str | Path, timezone: str, params: str | Path | None = None
) -> Workspace:
    """Make a workspace. A params.yaml or suites already in the folder are kept, unless `params` names another."""
    workspace = Workspace(folder)
    roads = Path(network)
    require_zone(timezone)
    _require_unused(workspace, folder)
    # Read the roads first, so that a bad file leaves nothing behind.
    params_file = _params_to_copy(workspace, params)
    built = read_network(roads, settings=load_params(params_file).network)
    _copy_shipped_files(workspace)
    write_text(workspace.root / "params.yaml", _with_timezone(read_utf8(params_file).decode(), timezone))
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
        recover(workspace)
        _store_roads(workspace, Path(network), built)


def _require_unused(workspace: Workspace, folder: str | Path) -> None:
    if workspace.catalogue_file.exists():
        raise InputError(
            f"{folder}: is already a workspace. To change its roads, run `bluelight -w {folder} roads FILE`."
        )
    dag_file = workspace.root / "dvc.yaml"
    if dag_file.exists() and "bluelight stage" not in dag_file.read_text():
        raise InputError(f"{dag_file}: belongs to another pipeline. Choose a new folder.")


def _params_to_copy(workspace: Workspace, given: str | Path | None) -> Path:
    if given:
        return Path(given)
    own = workspace.root / "params.yaml"
    return own if own.exists() else shipped("params.yaml")


def _copy_shipped_files(workspace: Workspace) -> None:
    for name in _SHIPPED_FILES:
        if not (workspace.root / name).exists():
            copy_file(shipped(name), workspace.root / name)


def _with_timezone(params_text: str, timezone: str) -> str:
    """Edited as text, so that the comments stay."""
    setting = f"timezone: {timezone}"
    text, replaced = re.subn(r"(?m)^timezone: *\S+", setting, params_text)
    return text if replaced else f"{text.rstrip()}\n{setting}\n"


def _store_roads(workspace: Workspace, roads: Path, built: RoadNetwork) -> None:
    with atomic_path(workspace.data / "roads") as partial:
        partial.mkdir()
        _copy_road_files(roads, partial)
    track(workspace, [workspace.data / "roads"])
    built.save(workspace.network_file)
    with open_repo(workspace) as repo:
        repo.commit("network", force=True)  # the stage's own work is done, so it need not run


def _copy_road_files(roads: Path, folder: Path) -> None:
    _, files = road_files(roads)
    for number, file in enumerate(files):
        prefix = f"{number}-" if len(files) > 1 else ""  # tiles in different folders may share a name
        if file.parent.suffix.lower() == ".gdb":
            shutil.copytree(file.parent, folder / f"{prefix}{safe_name(file.parent.name)}")
            continue
        for original in {file, *_sidecars(file)}:
            shutil.copyfile(original, folder / f"{prefix}{safe_name(original.name)}")


def _sidecars(file: Path) -> list[Path]:
    """A layer such as a Shapefile is several files with one stem."""
    return [other for other in file.parent.iterdir() if other.stem == file.stem and other.suffix.lower() in _SIDECARS]

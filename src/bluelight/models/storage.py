"""Save and load a model: a folder of plain arrays and a manifest, with no pickle."""

import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path, read_json, write_json
from bluelight.kernels import together
from bluelight.models.best.learned import Learned
from bluelight.models.metrics.settings import SpeedSettings
from bluelight.models.model import Model, RoutingSettings
from bluelight.models.older_formats import upgrade_learned, upgrade_routing
from bluelight.models.records import load_record, save_record
from bluelight.models.sums import SpeedSums
from bluelight.models.turnout import Turnout
from bluelight.network.roads import RoadNetwork

FORMAT_VERSION = 4


def save_model(model: Model, folder: str | Path) -> None:
    folder = Path(folder)
    if _holds_something_else(folder):
        raise InputError(f"{folder}: exists and is not a model, so it was left alone. Give a new folder.")
    with atomic_path(folder) as unfinished:
        write_json(unfinished / "manifest.json", _manifest(model))
        records = {"learned.npz": model.learned, "sums.npz": model.sums}
        saves = [
            partial(save_record, record, unfinished / name) for name, record in records.items() if record is not None
        ]
        together(*saves, partial(model.network.save, unfinished / "network.npz"))
        if model.blrcm_s is not None:
            np.save(unfinished / "blrcm_s.npy", model.blrcm_s)


def _holds_something_else(folder: Path) -> bool:
    if not folder.exists() or (folder / "manifest.json").exists():
        return False
    return folder.is_file() or any(folder.iterdir())


def _manifest(model: Model) -> dict[str, Any]:
    tables = {"sums": model.sums, "learned": model.learned, "blrcm_s": model.blrcm_s}
    return {
        "format_version": FORMAT_VERSION,
        "timezone": model.timezone,
        "speeds": model.speeds.model_dump(),
        "routing": model.routing.model_dump(),
        "vehicles": model.vehicles,
        "corrections": model.corrections,
        "trained_until_s": model.trained_until_s,
        "turnout_s": None if model.turnout is None else model.turnout.seconds,
        "added_links": model.added_links,
        "holidays": model.holidays,
        "tables": [name for name, table in tables.items() if table is not None],
    }


def load_model(folder: str | Path) -> Model:
    return _load(Path(folder), with_best=True)


def load_without_best(folder: Path) -> Model:
    """For those that only describe a model. The tables of `best` are half of its size."""
    return _load(folder, with_best=False)


def _load(folder: Path, *, with_best: bool) -> Model:
    if not (folder / "manifest.json").is_file():
        raise InputError(f"{folder}: not a saved model, as it has no manifest.json.")
    try:
        return _read_model(folder, with_best=with_best)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{folder}: the model is damaged ({error!r}). Restore it, or use another version.") from None


def _read_learned(folder: Path, format_version: int) -> Learned:
    return load_record(Learned, folder / "learned.npz", upgrade=lambda saved: upgrade_learned(saved, format_version))


def _read_model(folder: Path, *, with_best: bool) -> Model:
    manifest = read_json(folder / "manifest.json")
    if manifest["format_version"] > FORMAT_VERSION:
        raise InputError(
            f"{folder}: the model has format {manifest['format_version']}, and this Bluelight reads up to "
            f"{FORMAT_VERSION}. Upgrade Bluelight."
        )
    tables = manifest["tables"]
    turnout_s = manifest.get("turnout_s")
    sums, learned, network = together(
        lambda: load_record(SpeedSums, folder / "sums.npz") if "sums" in tables else None,
        lambda: _read_learned(folder, manifest["format_version"]) if with_best and "learned" in tables else None,
        lambda: RoadNetwork.load(folder / "network.npz"),
    )
    return Model(
        network=network,
        timezone=manifest["timezone"],
        speeds=SpeedSettings(**manifest["speeds"]),
        routing=RoutingSettings(**upgrade_routing(manifest["routing"], manifest["format_version"])),
        vehicles=tuple(manifest["vehicles"]),
        sums=sums,
        blrcm_s=np.load(folder / "blrcm_s.npy") if "blrcm_s" in tables else None,
        corrections={name: (slope, intercept_s) for name, (slope, intercept_s) in manifest["corrections"].items()},
        learned=learned,
        trained_until_s=manifest["trained_until_s"],
        turnout=None if turnout_s is None else Turnout(tuple(turnout_s)),
        added_links=manifest.get("added_links", 0),
        holidays=tuple(manifest.get("holidays", ())),
    )

"""Save and load a model: a folder of plain arrays and a manifest, with no pickle."""

import zipfile
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path, read_json, write_json
from bluelight.models.best.method import Learned
from bluelight.models.metrics import SpeedSettings
from bluelight.models.model import Model, RoutingSettings
from bluelight.models.sums import SpeedSums
from bluelight.models.turnout import Turnout
from bluelight.network.roads import RoadNetwork

FORMAT_VERSION = 2
_RECORDS = {"sums": SpeedSums, "learned": Learned}


def save_model(model: Model, folder: str | Path) -> None:
    folder = Path(folder)
    if folder.exists() and not (folder / "manifest.json").exists() and (folder.is_file() or any(folder.iterdir())):
        raise InputError(f"{folder}: exists and is not a model, so it was left alone. Give a new folder.")
    records = [name for name in _RECORDS if getattr(model, name) is not None]
    manifest = {
        "format_version": FORMAT_VERSION,
        "timezone": model.timezone,
        "speeds": model.speeds.model_dump(),
        "routing": model.routing.model_dump(),
        "vehicles": model.vehicles,
        "corrections": model.corrections,
        "trained_until_s": model.trained_until_s,
        "turnout_s": None if model.turnout is None else model.turnout.seconds,
        "tables": records if model.blrcm_s is None else [*records, "blrcm_s"],
    }
    with atomic_path(folder) as partial:
        write_json(partial / "manifest.json", manifest)
        model.network.save(partial / "network.npz")
        for name in records:
            save_record(getattr(model, name), partial / f"{name}.npz")
        if model.blrcm_s is not None:
            np.save(partial / "blrcm_s.npy", model.blrcm_s)


def load_model(folder: str | Path) -> Model:
    folder = Path(folder)
    if not (folder / "manifest.json").is_file():
        raise InputError(f"{folder}: not a saved model, as it has no manifest.json.")
    try:
        manifest = read_json(folder / "manifest.json")
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{folder}: the model has format {manifest['format_version']}, and this Bluelight reads up to "
                f"{FORMAT_VERSION}. Upgrade Bluelight."
            )
        tables = manifest["tables"]
        turnout_s = manifest.get("turnout_s")
        return Model(
            network=RoadNetwork.load(folder / "network.npz"),
            timezone=manifest["timezone"],
            speeds=SpeedSettings(**manifest["speeds"]),
            routing=RoutingSettings(**manifest["routing"]),
            vehicles=tuple(manifest["vehicles"]),
            blrcm_s=np.load(folder / "blrcm_s.npy") if "blrcm_s" in tables else None,
            corrections={name: (slope, intercept_s) for name, (slope, intercept_s) in manifest["corrections"].items()},
            trained_until_s=manifest["trained_until_s"],
            turnout=None if turnout_s is None else Turnout(tuple(turnout_s)),
            **{name: load_record(kind, folder / f"{name}.npz") for name, kind in _RECORDS.items() if name in tables},
        )
    except InputError:
        raise
    except (OSError, KeyError, ValueError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{folder}: the model is damaged ({error!r}). Restore it, or use another version.") from None


def save_record(record: Any, path: Path) -> None:
    """Save a dataclass of arrays, numbers and more such dataclasses."""

    def flatten(value: Any, name: str) -> dict[str, Any]:
        if not is_dataclass(value):
            return {name: value}
        parts = (flatten(getattr(value, field.name), f"{name}.{field.name}".lstrip(".")) for field in fields(value))
        return {key: array for part in parts for key, array in part.items()}

    np.savez(path, **flatten(record, ""))


def load_record(kind: Any, path: Path) -> Any:
    def build(of: Any, name: str) -> Any:
        if not is_dataclass(of):
            array = saved[name if name in saved else name.replace("driving_spread", "spread")]  # format 1 has just one
            return array if array.ndim else array.item()
        assert isinstance(of, type)
        return of(**{field.name: build(field.type, f"{name}.{field.name}".lstrip(".")) for field in fields(of)})

    with np.load(path) as saved:
        return build(kind, "")

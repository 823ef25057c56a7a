"""Fleets for the simulate job to compare. Each is a table of stations with their vehicles."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.files.atomic import read_json
from bluelight.planning.fleet_moves import Counts, move_fleet, resized
from bluelight.words import counted

log = logging.getLogger(__name__)
STATIONS = "stations"  # the name of the fleet as it is


def fleets_to_compare(
    stations: pd.DataFrame | None, plans: dict[str, Path], *, ambulances: int | None = None, own_vehicles: bool = False
) -> dict[str, pd.DataFrame]:
    """By name. The first is the reference, whose vehicles the others get unless they keep their `own_vehicles`."""
    fleets = {} if stations is None else {STATIONS: stations}
    fleets |= {name: read_plan(path, stations) for name, path in plans.items()}
    first_name, reference = next(iter(fleets.items()))
    if ambulances and "cars" in reference and reference.cars.any():
        log.warning(f"--fleet-size leaves out the stations' {counted(int(reference.cars.sum()), 'car')}.")
    for name, fleet in fleets.items():
        if name != first_name and not own_vehicles:
            counts = _meaning_of_counts(plans[name])
            fleets[name] = move_fleet(reference, fleet, counts=counts, ambulances=ambulances, name=str(plans[name]))
        elif ambulances:
            fleets[name] = resized(fleet, ambulances)
    return fleets


def plan_names(paths: Sequence[Path]) -> dict[str, Path]:
    """Each is its file's stem, with its folder or a number where that is needed to tell it from the others."""
    stems = [path.stem for path in paths]
    named: dict[str, Path] = {}
    for path in paths:
        plain = "stations-plan" if path.stem == STATIONS else path.stem
        if stems.count(path.stem) > 1 and path.parent.name:
            plain = f"{path.parent.name}/{path.stem}"
        name, number = plain, 1
        while mlflow_key(name) in map(mlflow_key, named):
            number += 1
            name = f"{plain}-{number}"
        named[name] = path
    return named


def mlflow_key(name: str) -> str:
    return re.sub(r"[^\w-]+", "_", name)


def read_plan(path: Path, stations: pd.DataFrame | None) -> pd.DataFrame:
    """A result of `locate`. One made from a cost table has no positions, so its sites must be among the stations."""
    require_file(path)
    known = {} if stations is None else stations.set_index("id")[["lat", "lon"]].to_dict("index")
    try:
        plan = read_json(path)
        places = known | plan.get("places", {})
        rows = [
            (site, float(places[site]["lat"]), float(places[site]["lon"]), float(count))
            for site, count in plan["sites"].items()
        ]
    except (ValueError, KeyError, AttributeError, TypeError) as error:
        raise InputError(
            f"{path}: not a plan from `bluelight locate` whose sites have positions ({error!r}). Give "
            "--stations that list them."
        ) from None
    sites = pd.DataFrame(rows, columns=["id", "lat", "lon", "vehicles"])
    _require_sound_sites(sites, path)
    return sites.astype({"vehicles": np.int64})


def _require_sound_sites(sites: pd.DataFrame, path: Path) -> None:
    is_count = (sites.vehicles >= 0) & (sites.vehicles % 1 == 0)
    is_position = (sites.lat.abs() <= 90) & (sites.lon.abs() <= 180)
    unsound = sites["id"][~(is_count & is_position)]
    if len(unsound):
        raise InputError(
            f"{path}: site {unsound.iloc[0]} needs a whole number of vehicles, and a position in degrees. Mend it."
        )
    if not sites.vehicles.sum():
        raise InputError(f"{path}: the plan has no vehicle. Give some site one or more.")


def _meaning_of_counts(path: Path) -> Counts:
    """Most models only choose sites, and write 1 for each."""
    plan = read_json(path)
    if plan.get("model") == "lscp-ts":
        return "least"
    if plan.get("model") == "mexclp" or max(map(float, plan["sites"].values())) > 1:
        return "shares"
    return "ignored"

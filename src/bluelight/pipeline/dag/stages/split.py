"""Divide the journeys into training and held-out, and merge the training months."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.arrays import Floats
from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path, read_json, write_json
from bluelight.files.times import epoch_seconds
from bluelight.matching.drives import Drives
from bluelight.models.records import load_record, save_record
from bluelight.models.sums import SpeedSums
from bluelight.models.vehicles import vehicle_types
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

log = logging.getLogger(__name__)
MIN_TRAINING_JOURNEYS = 5
_MAX_OFFSET_S = 14 * 3600


def held_out_from(departures: dict[str, Floats]) -> tuple[float, str]:
    """The first held-out departure, and how to describe the period. Every month given has journeys.

    The newest month is held out; with a single month, the last fifth of its journeys. An export cut in local time
    spills a few hours into the next or last month in UTC, and such a sliver does not count as a month.
    """
    months = sorted(departures)

    def is_sliver(month: str, neighbour: str) -> bool:
        ours, theirs = departures[month], departures[neighbour]
        midnight_s = pd.Timestamp(max(month, neighbour), tz="UTC").timestamp()
        return np.abs(ours - midnight_s).max() < _MAX_OFFSET_S and len(ours) < len(theirs) / 5

    if len(months) > 1 and is_sliver(months[-1], months[-2]):
        months.pop()
    newest = months[-1]
    if len(months) > 2 or (len(months) == 2 and not is_sliver(months[0], newest)):
        return float(departures[newest].min()), newest
    everything = np.sort(np.concatenate(list(departures.values())))
    return float(everything[int(0.8 * len(everything))]), f"the last fifth of {newest}"


def split(workspace: Workspace, params: Params) -> None:
    folders = {month: workspace.data / "matched" / month for month in workspace.months()}
    departures = {
        month: epoch_seconds(pd.read_parquet(folder / "journeys.parquet", columns=["depart"]).depart)
        for month, folder in folders.items()
    }
    departures = {month: depart_s for month, depart_s in departures.items() if len(depart_s)}
    if not departures:
        raise InputError("no month has any journey. `bluelight train` shows why.")
    cutoff_s, period = held_out_from(departures)
    counts = {
        month: int((depart_s < cutoff_s).sum()) for month, depart_s in departures.items() if depart_s.min() < cutoff_s
    }
    counts = dict(list(counts.items())[-params.training.max_months :])
    if sum(counts.values()) < MIN_TRAINING_JOURNEYS:
        raise InputError(
            f"only {sum(counts.values())} journeys come before the held-out period, which is too few. Ingest more logs."
        )
    with atomic_path(workspace.data / "training") as partial:
        _merge_training(workspace, params, {month: folders[month] for month in counts}, cutoff_s, counts, partial)
    later = (Drives.load(folders[month]) for month, depart_s in departures.items() if depart_s.max() >= cutoff_s)
    held_out = Drives.join([drives[drives.depart_s >= cutoff_s] for drives in later])
    with atomic_path(workspace.data / "held_out") as partial:
        sizes = {"training_journeys": sum(counts.values()), "held_out_journeys": len(held_out)}
        write_json(partial / "split.json", {"held_out": period, "training_months": list(counts), **sizes})
        held_out.save(partial)
    log.info(f"  {sum(counts.values()):,} journeys train, and {len(held_out):,} ({period}) are held out")


def _merge_training(
    workspace: Workspace,
    params: Params,
    folders: dict[str, Path],
    cutoff_s: float,
    counts: dict[str, int],
    target: Path,
) -> None:
    """One month is in memory at a time. What stays is the sums, and a sample of bounded size."""
    types = []
    for folder in folders.values():
        journeys = pd.read_parquet(folder / "journeys.parquet", columns=["depart", "vehicle_type"])
        types.append(journeys.vehicle_type[epoch_seconds(journeys.depart) < cutoff_s].value_counts())
    vehicles = vehicle_types(pd.concat(types).groupby(level=0).sum())
    share = min(1.0, params.training.max_journeys / sum(counts.values()))
    snapped = np.zeros(RoadNetwork.load(workspace.network_file).link_count, dtype=bool)
    sums, samples, last_s = None, [], -np.inf
    for month, folder in folders.items():
        drives = Drives.load(folder)
        early = drives.depart_s < cutoff_s
        if early.all():
            own = load_record(SpeedSums, folder / "sums.npz").renumbered(
                read_json(folder / "month.json")["vehicles"], vehicles
            )
        else:
            drives = drives[early]
            own = SpeedSums.of_drives(drives, timezone=params.timezone, vehicles=vehicles)
        sums = own if sums is None else sums.plus(own)
        first_snapped = pd.read_parquet(folder / "first_snapped.parquet")
        snapped[first_snapped.link[first_snapped.depart_s < cutoff_s]] = True
        rng = np.random.default_rng([params.seed, *map(int, month.split("-"))])
        samples.append(drives.sample(int(np.ceil(share * len(drives))), rng))
        last_s = max(last_s, drives.depart_s.max())
    write_json(target / "training.json", {"vehicles": vehicles, "trained_until_s": float(last_s)})
    save_record(sums, target / "sums.npz")
    np.save(target / "snapped.npy", snapped)
    Drives.join(samples).save(target)

"""The stage that divides journeys and responses into training and held-out, and merges the training months."""

import logging
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats
from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path, read_json, write_json
from bluelight.files.threads import map_ahead
from bluelight.files.times import epoch_seconds
from bluelight.kernels import together
from bluelight.matching.drives import Drives, drives_writer
from bluelight.models.records import load_record, save_record
from bluelight.models.sums import SpeedSums
from bluelight.models.vehicles import vehicle_types
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag.merging import responses_by_month
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.progress import progress
from bluelight.words import counted

log = logging.getLogger(__name__)
MIN_TRAINING_JOURNEYS = 5
_MAX_UTC_OFFSET_S = 14 * 3600
_ENOUGH_EARLIER = 20_000
_MOST_FROM_A_MONTH = 50_000
_TRAINING_SHARE = 0.8  # of the journeys, when there is only one month


class HeldOutPeriod(NamedTuple):
    from_s: float  # the first departure that is held out
    description: str


class _Month(NamedTuple):
    """Where a month's journeys are. It has at least one of the two kinds."""

    matched: Path | None  # the folder of its GPS journeys
    responses: pd.DataFrame | None  # those that GPS does not hold

    def labels(self) -> pd.DataFrame:
        """Each journey's `depart` and `vehicle_type`."""
        columns = ["depart", "vehicle_type"]
        tables = []
        if self.matched:
            tables.append(pd.read_parquet(self.matched / "journeys.parquet", columns=columns))
        if self.responses is not None:
            tables.append(self.responses[columns])
        return pd.concat(tables, ignore_index=True)

    def drives(self) -> Drives:
        parts = []
        if self.matched:
            parts.append(Drives.load(self.matched))
        if self.responses is not None:
            parts.append(Drives.without_routes(self.responses))
        return Drives.join(parts) if len(parts) > 1 else parts[0]


def split(workspace: Workspace, params: Params) -> None:
    months = _months_with_journeys(workspace)
    departures = {name: epoch_seconds(month.labels().depart) for name, month in months.items()}
    period = held_out_from(departures)
    counts = _count_training_journeys(departures, period.from_s, max_months=params.training.max_months)
    training_count = sum(counts.values())
    if training_count < MIN_TRAINING_JOURNEYS:
        too_few = counted(training_count, "journey")
        raise InputError(f"the held-out period leaves {too_few} to train on, which is too few. Ingest more data.")
    _note_older_months(workspace, params, training_months=len(counts))
    _write_training(workspace, params, months, counts, period.from_s)
    held_out = _load_held_out(months, departures, period.from_s)
    summary = {
        "held_out": period.description,
        "training_months": list(counts),
        "training_journeys": training_count,
        "held_out_journeys": len(held_out),
    }
    with atomic_path(workspace.held_out_folder) as folder:
        write_json(folder / workspace.split_file.name, summary)
        held_out.save(folder)
    log.info(f"  {training_count:,} journeys train, and {len(held_out):,} ({period.description}) are held out")


def _note_older_months(workspace: Workspace, params: Params, *, training_months: int) -> None:
    """DVC's own commands cannot add months to the DAG, so a larger `max_months` may find too few."""
    older = workspace.older_months()
    if older and training_months < params.training.max_months:
        log.warning(
            f"  Only {training_months} months train, though training.max_months is {params.training.max_months}. "
            f"Those up to {older[-1]} were left out when `ingest` or `train` last listed the months."
        )
    elif older:
        log.info(f"  The months up to {older[-1]} are older than training.max_months, and are not used.")


def held_out_from(departures: dict[str, Floats]) -> HeldOutPeriod:
    """The newest month is held out; with a single month, the last fifth of its journeys.

    `departures` has the months that have journeys. A sliver at either end does not count as a month.
    """
    months = sorted(departures)
    if len(months) > 1 and _is_sliver(departures, months[-1], beside=months[-2]):
        months.pop()
    if len(months) > 1 and _is_sliver(departures, months[0], beside=months[1]):
        months.pop(0)
    newest = months[-1]
    if len(months) > 1:
        return HeldOutPeriod(float(departures[newest].min()), newest)
    depart_s = np.sort(np.concatenate(list(departures.values())))
    first_held_out = int(_TRAINING_SHARE * len(depart_s))
    return HeldOutPeriod(float(depart_s[first_held_out]), f"the last fifth of {newest}")


def journeys_around(workspace: Workspace, params: Params, time_s: float) -> tuple[Drives | None, Drives | None]:
    """Samples of the journeys up to a time, and of those after it. None where there are none."""
    earlier: list[Drives] = []
    later: list[Drives] = []
    for name, month in sorted(_months_with_journeys(workspace).items(), reverse=True):
        if sum(map(len, earlier)) >= _ENOUGH_EARLIER:
            break
        drives = month.drives()
        drives = _sample(drives, name, share=min(1.0, _MOST_FROM_A_MONTH / len(drives)), seed=params.seed)
        is_later = drives.depart_s > time_s
        for parts, rows in ((earlier, ~is_later), (later, is_later)):
            if rows.any():
                parts.insert(0, drives[rows])
    return Drives.join(earlier) if earlier else None, Drives.join(later) if later else None


def _is_sliver(departures: dict[str, Floats], month: str, *, beside: str) -> bool:
    """An export that was cut in local time spills a few hours into the month before or after it in UTC."""
    boundary_s = pd.Timestamp(max(month, beside), tz="UTC").timestamp()
    near_boundary = np.abs(departures[month] - boundary_s).max() < _MAX_UTC_OFFSET_S
    return near_boundary and len(departures[month]) < len(departures[beside]) / 5


def _months_with_journeys(workspace: Workspace) -> dict[str, _Month]:
    responses = {name: month.kept for name, month in responses_by_month(workspace).items() if len(month.kept)}
    folders = {name: workspace.matched_folder(name) for name in workspace.log_months()}
    matched = {name: folder for name, folder in folders.items() if _has_journeys(folder)}
    if not matched and not responses:
        raise InputError("no month has any journey. `bluelight train` shows why.")
    return {name: _Month(matched.get(name), responses.get(name)) for name in sorted({*matched, *responses})}


def _has_journeys(folder: Path) -> bool:
    return len(pd.read_parquet(folder / "journeys.parquet", columns=["depart"])) > 0


def _count_training_journeys(departures: dict[str, Floats], cutoff_s: float, *, max_months: int) -> dict[str, int]:
    """For the latest months that have journeys before the cutoff, how many they have."""
    months = [month for month, depart_s in departures.items() if depart_s.min() < cutoff_s]
    return {month: int((departures[month] < cutoff_s).sum()) for month in months[-max_months:]}


def _load_held_out(months: dict[str, _Month], departures: dict[str, Floats], cutoff_s: float) -> Drives:
    parts = []
    for month, depart_s in departures.items():
        if depart_s.max() >= cutoff_s:
            drives = months[month].drives()
            parts.append(drives[drives.depart_s >= cutoff_s])
    return Drives.join(parts)


def _write_training(
    workspace: Workspace, params: Params, months: dict[str, _Month], counts: dict[str, int], cutoff_s: float
) -> None:
    """A few months are in memory at a time. What is kept is the sums, and a sample of bounded size."""
    training = {name: months[name] for name in counts}
    vehicles = _training_vehicles(training.values(), cutoff_s)
    sampled_share = min(1.0, params.training.max_journeys / sum(counts.values()))

    def load(name: str) -> tuple[Drives, SpeedSums, float]:
        drives, sums = _load_before_cutoff(months[name], cutoff_s, vehicles=vehicles, timezone=params.timezone)
        return _sample(drives, name, share=sampled_share, seed=params.seed), sums, drives.depart_s.max()

    sums = None
    trained_until_s = -np.inf
    with atomic_path(workspace.training_folder) as folder:
        folder.mkdir()
        with drives_writer(folder) as write_drives:
            loaded = progress("Merging months", map_ahead(load, training), total=len(training), unit=" months")
            for sample, month_sums, last_depart_s in loaded:
                sums, _ = together(partial(_added, sums, month_sums), partial(write_drives, sample))
                trained_until_s = max(trained_until_s, last_depart_s)
        write_json(folder / "training.json", {"vehicles": vehicles, "trained_until_s": float(trained_until_s)})
        save_record(sums, folder / "sums.npz")
        np.save(folder / "snapped.npy", _snapped_links(workspace, training.values(), cutoff_s))


def _added(sums: SpeedSums | None, more: SpeedSums) -> SpeedSums:
    return more if sums is None else sums.plus(more)


def _training_vehicles(months: Iterable[_Month], cutoff_s: float) -> tuple[str, ...]:
    counts = []
    for month in months:
        journeys = month.labels()
        in_training = epoch_seconds(journeys.depart) < cutoff_s
        counts.append(journeys.vehicle_type[in_training].value_counts())
    return vehicle_types(pd.concat(counts).groupby(level=0).sum())


def _load_before_cutoff(
    month: _Month, cutoff_s: float, *, vehicles: tuple[str, ...], timezone: str
) -> tuple[Drives, SpeedSums]:
    """A month's training drives, and their sums. The sums that matching stored serve only if none is held out."""
    drives = month.drives()
    in_training = drives.depart_s < cutoff_s
    if month.matched and in_training.all():
        month_vehicles = read_json(month.matched / "month.json")["vehicles"]
        return drives, load_record(SpeedSums, month.matched / "sums.npz").renumbered(month_vehicles, vehicles)
    drives = drives[in_training]
    return drives, SpeedSums.of_drives(drives, timezone=timezone, vehicles=vehicles)


def _sample(drives: Drives, month: str, *, share: float, seed: int) -> Drives:
    """Each month has a random stream of its own, so that the other months do not disturb its draws."""
    year, month_number = month.split("-")
    rng = np.random.default_rng([seed, int(year), int(month_number)])
    return drives.sample(int(np.ceil(share * len(drives))), rng)


def _snapped_links(workspace: Workspace, months: Iterable[_Month], cutoff_s: float) -> Bools:
    """By link, whether it was the nearest to any fix of a training journey."""
    snapped = np.zeros(RoadNetwork.load(workspace.network_file).link_count, dtype=bool)
    folders = [month.matched for month in months if month.matched]
    for folder in folders:
        first_snapped = pd.read_parquet(folder / "first_snapped.parquet")
        snapped[first_snapped.link[first_snapped.depart_s < cutoff_s]] = True
    return snapped

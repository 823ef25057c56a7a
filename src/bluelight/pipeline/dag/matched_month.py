"""Write the folder of a matched month, a batch of journeys at a time."""

from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from bluelight.arrays import Floats, Ints
from bluelight.avls.chunks import chunk_writer
from bluelight.avls.shelf import Shelf, open_shelf
from bluelight.evaluation.drift import BatchMeasures, measure_batch, measure_month
from bluelight.files.atomic import write_json
from bluelight.files.output import write_table
from bluelight.files.threads import map_ahead
from bluelight.matching.batches import Batch
from bluelight.matching.drives import JOURNEYS_FILE, LEGS_FILE, Drives
from bluelight.matching.matches import Matches
from bluelight.matching.tracks import Tracks
from bluelight.models.records import save_record
from bluelight.models.sums import SpeedSums, sum_keys, teaching_legs
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import SnappedPoints, snap
from bluelight.pipeline.workspace.params import Params
from bluelight.units import HOURS_PER_WEEK

_SLOTS_SUMMED_AT_ONCE = 12


class MatchedBatch(NamedTuple):
    batch: Batch
    tracks: Tracks
    matches: Matches


class _Tables(NamedTuple):
    """One batch's share of the folder."""

    drives: Drives
    fixes: pd.DataFrame
    teaching_legs: pa.Table
    nearest_link: Ints  # by fix that is near a road, like the next
    depart_s: Floats
    measures: BatchMeasures


def write_matched_month(
    folder: Path, batches: Iterable[MatchedBatch], network: RoadNetwork, vehicles: tuple[str, ...], params: Params
) -> pd.DataFrame:
    """Returns the journeys, as `Drives` saves them."""
    folder.mkdir()
    journey_tables = []
    measures = []
    first_snapped_s = np.full(network.link_count, np.inf)
    slot_count = max(len(vehicles), 1) * HOURS_PER_WEEK
    with (
        chunk_writer(folder / LEGS_FILE) as write_legs,
        chunk_writer(folder / "fixes.parquet") as write_fixes,
        open_shelf(folder, slot_count // _SLOTS_SUMMED_AT_ONCE) as by_slot,
    ):
        for tables in map_ahead(lambda matched: _tabulate(matched, vehicles, params), batches):
            write_legs(tables.drives.leg_table())
            write_fixes(tables.fixes)
            slot = tables.teaching_legs["slot"].to_numpy()
            by_slot.add(by_slot.store(tables.teaching_legs, slot // _SLOTS_SUMMED_AT_ONCE))
            np.minimum.at(first_snapped_s, tables.nearest_link, tables.depart_s)
            journey_tables.append(tables.drives.journey_table())
            measures.append(tables.measures)
        save_record(_sum_speeds(by_slot), folder / "sums.npz")

    journeys = pd.concat(journey_tables, ignore_index=True)
    journeys.to_parquet(folder / JOURNEYS_FILE)
    write_json(folder / "month.json", {"vehicles": vehicles, "measures": measure_month(measures)})
    # Each link that is the nearest to some fix, and the departure of the first journey with such a fix.
    snapped = np.flatnonzero(np.isfinite(first_snapped_s))
    write_table(pd.DataFrame({"link": snapped, "depart_s": first_snapped_s[snapped]}), folder / "first_snapped.parquet")
    return journeys


def _tabulate(matched: MatchedBatch, vehicles: tuple[str, ...], params: Params) -> _Tables:
    batch, tracks, matches = matched
    drives = Drives.from_matches(batch.fixes, batch.journeys, matches, params.cleaning)
    nearest = _nearest_roads(matches.network, tracks, within_m=params.matching.radius_m)
    labels = pd.DataFrame({"journey": batch.fixes.journey + batch.journeys_before, "time": batch.fixes.time})
    places = matches.fix_table().astype({"offset_m": "Float64"})  # though one batch's may all be whole
    return _Tables(
        drives=drives,
        fixes=pd.concat([labels, places], axis=1),
        teaching_legs=_teaching_legs(drives, vehicles, params.timezone),
        nearest_link=nearest.link[nearest.found, 0],
        depart_s=drives.depart_s[batch.fixes.journey[nearest.found]],
        measures=measure_batch(tracks, nearest, drives, matches.fix_verdict),
    )


def _nearest_roads(network: RoadNetwork, tracks: Tracks, *, within_m: float) -> SnappedPoints:
    if not len(tracks.x):  # so no index of the roads need be built
        return SnappedPoints.on_links(np.zeros(0, np.int64), np.zeros(0))
    return snap(network, tracks.x, tracks.y, within_m=within_m)


def _teaching_legs(drives: Drives, vehicles: tuple[str, ...], timezone: str) -> pa.Table:
    legs, slot = teaching_legs(drives, timezone=timezone, vehicles=vehicles)
    columns = {
        "slot": slot.astype(np.int32),
        "link": drives.routes.link[legs],
        "metres": drives.routes.leg_m[legs],
        "seconds": drives.seconds[legs],
    }
    return pa.table(columns)


def _sum_speeds(by_slot: Shelf) -> SpeedSums:
    """A few slots at a time. Sums are stored in single precision, so adding those of batches would round them twice."""

    def sum_slots(number: int) -> SpeedSums:
        legs = by_slot[number]
        key = sum_keys(legs.slot.to_numpy(), legs.link.to_numpy())
        return SpeedSums.of_rows(key, legs.metres.to_numpy(), legs.seconds.to_numpy(), np.ones(len(legs), np.int32))

    parts = list(map_ahead(sum_slots, range(len(by_slot))))
    return SpeedSums(
        key=np.concatenate([part.key for part in parts]),
        metres=np.concatenate([part.metres for part in parts]),
        seconds=np.concatenate([part.seconds for part in parts]),
        count=np.concatenate([part.count for part in parts]),
    )

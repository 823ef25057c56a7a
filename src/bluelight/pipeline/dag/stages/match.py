"""The stage that matches a month's journeys to the roads, and sums their speeds."""

import logging
from collections.abc import Generator, Iterator
from contextlib import closing
from itertools import chain

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path
from bluelight.matching.assembly import assemble
from bluelight.matching.batches import Batch, read_batches
from bluelight.matching.logs import make_matcher
from bluelight.matching.tracks import to_tracks, undecided
from bluelight.models.vehicles import vehicle_types
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag import cluster
from bluelight.pipeline.dag.matched_month import MatchedBatch, write_matched_month
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.progress import progress
from bluelight.words import counted

log = logging.getLogger(__name__)
_MIN_JOURNEYS_TO_JUDGE = 10
_Matched = Generator[MatchedBatch, None, None]


def match(workspace: Workspace, params: Params, month: str) -> None:
    network = RoadNetwork.load(workspace.network_file)
    journeys = pd.read_parquet(workspace.journeys_file(month))
    vehicles = vehicle_types(journeys.vehicle_type.value_counts())
    batches = read_batches(workspace.data / "clean" / f"{month}.parquet", journeys)
    count = len(journeys)
    matched = _match_each(batches, network, params, count) if count else _match_none(batches, network)
    with closing(matched), atomic_path(workspace.matched_folder(month)) as partial:
        journeys = write_matched_month(partial, matched, network, vehicles, params)
        _require_a_match(journeys, month)
    log.info(f"  {journeys.complete.sum():,} of {counted(len(journeys), 'journey')} matched from end to end")


def _match_each(batches: Iterator[Batch], network: RoadNetwork, params: Params, journey_count: int) -> _Matched:
    first_batch = next(batches)
    matcher = make_matcher(network, to_tracks(first_batch.fixes, network.crs), params.matching)
    with (
        cluster.matching(matcher, scheduler=params.cluster.scheduler) as match_tracks,
        progress("Matching the month", total=journey_count, unit=" journeys") as bar,
    ):
        for batch in chain([first_batch], batches):
            tracks = to_tracks(batch.fixes, network.crs)
            yield MatchedBatch(batch, tracks, match_tracks(tracks))
            bar.update(len(batch.journeys))


def _match_none(batches: Iterator[Batch], network: RoadNetwork) -> _Matched:
    """Preparing the roads takes seconds, and the few rows that spill into a new month often hold no journey."""
    (batch,) = batches
    tracks = to_tracks(batch.fixes, network.crs)
    matches = assemble(network, tracks, undecided(0, room=0), gap_s=np.zeros(0), turns_midway=False)
    yield MatchedBatch(batch, tracks, matches)


def _require_a_match(journeys: pd.DataFrame, month: str) -> None:
    if len(journeys) >= _MIN_JOURNEYS_TO_JUDGE and not journeys.legs.any():
        raise InputError(
            f"no journey of {month} matches a road. Check that the road file covers them, or withdraw the month."
        )

"""The stage that matches a month's journeys to the roads, and sums their speeds."""

import logging

import pandas as pd

from bluelight.errors import InputError
from bluelight.evaluation.drift import measure_month
from bluelight.files.atomic import atomic_path, write_json
from bluelight.files.output import write_table
from bluelight.matching.drives import Drives
from bluelight.matching.logs import make_matcher
from bluelight.matching.tracks import to_tracks
from bluelight.models.records import save_record
from bluelight.models.sums import SpeedSums
from bluelight.models.vehicles import vehicle_types
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import SnappedPoints, snap
from bluelight.pipeline.dag import cluster
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.words import counted

log = logging.getLogger(__name__)
_MIN_JOURNEYS_TO_JUDGE = 10


def match(workspace: Workspace, params: Params, month: str) -> None:
    network = RoadNetwork.load(workspace.network_file)
    fixes = pd.read_parquet(workspace.data / "clean" / f"{month}.parquet")
    journeys = pd.read_parquet(workspace.journeys_file(month))

    tracks = to_tracks(fixes, network.crs)
    matcher = make_matcher(network, tracks, params.matching)
    matches = cluster.match_tracks(matcher, tracks, scheduler=params.cluster.scheduler)
    drives = Drives.from_matches(fixes, journeys, matches, params.cleaning)
    _require_a_match(drives, month)

    vehicles = vehicle_types(drives.journeys.vehicle_type.value_counts())
    nearest = snap(network, tracks.x, tracks.y, within_m=params.matching.radius_m)
    measures = measure_month(tracks, nearest, drives, matches.fix_verdict)
    with atomic_path(workspace.matched_folder(month)) as partial:
        write_json(partial / "month.json", {"vehicles": vehicles, "measures": measures})
        drives.save(partial)
        save_record(SpeedSums.of_drives(drives, timezone=params.timezone, vehicles=vehicles), partial / "sums.npz")
        write_table(_first_snapped(fixes, nearest, drives), partial / "first_snapped.parquet")
        write_table(pd.concat([fixes[["journey", "time"]], matches.fix_table()], axis=1), partial / "fixes.parquet")
    log.info(f"  {drives.complete.sum():,} of {counted(len(drives), 'journey')} matched from end to end")


def _require_a_match(drives: Drives, month: str) -> None:
    if len(drives) >= _MIN_JOURNEYS_TO_JUDGE and not drives.routes.found.any():
        raise InputError(
            f"no journey of {month} matches a road. Check that the road file covers them, or withdraw the month."
        )


def _first_snapped(fixes: pd.DataFrame, nearest: SnappedPoints, drives: Drives) -> pd.DataFrame:
    """Each link that is the nearest to some fix, and the departure of the first journey with such a fix."""
    by_fix = pd.DataFrame({"link": nearest.link[:, 0], "depart_s": drives.depart_s[fixes.journey]})
    return by_fix[nearest.found].groupby("link", as_index=False).min()

"""The stages that run once for the roads, or once for each month."""

import logging

import pandas as pd

from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.dispatch import ACTIVATION_TIMES
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.shapes import select_journeys
from bluelight.avls.validation import superseded, validate_rows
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
from bluelight.network.extent import km_off_network
from bluelight.network.reading import read_network
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import snap
from bluelight.pipeline.dag import cluster
from bluelight.pipeline.dag.funnel import count_cleaning
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params

log = logging.getLogger(__name__)
_ENOUGH_TO_JUDGE = 10  # journeys


def build_roads(workspace: Workspace, params: Params) -> None:
    read_network(workspace.data / "roads", settings=params.network).save(workspace.network_file)


def validate(workspace: Workspace, params: Params, month: str) -> None:
    rows = pd.read_parquet(workspace.data / "months" / f"{month}.parquet")
    rows_in = len(rows)
    rows = rows[~superseded(rows)].reset_index(drop=True)
    rows["km_off_network"] = km_off_network(RoadNetwork.load(workspace.network_file), rows.lat, rows.lon)
    result = validate_rows(rows, workspace.root / "expectations", params.validation)
    bad, quarantine = result.reasons.notna(), workspace.data / "quarantine" / f"{month}.csv"
    write_table(
        rows[bad].assign(reason=result.reasons[bad]).filter(["source", "line", "reason", *LOG_NAMES]), quarantine
    )
    if result.failures:
        raise InputError(
            f"{month} failed validation, so nothing was trained.\n  "
            + "\n  ".join(result.failures)
            + f"\nAll bad rows are in {quarantine}. "
            f"Ingest a corrected file, change expectations/, or run `bluelight withdraw {month}`."
        )
    valid = rows.loc[~bad].filter([*LOG_NAMES, *ACTIVATION_TIMES, "source"])
    write_table(valid, workspace.data / "valid" / f"{month}.parquet")
    # The reader's own reasons quote the cell, so they are counted as one.
    reasons = result.reasons[bad].mask(rows.problem[bad].notna(), "a cell cannot be read or believed")
    funnel = {
        "rows_in": rows_in,
        "quarantined": int(bad.sum()),
        "quarantined_by": {
            f"quarantined: {_as_fault(reason)}": count for reason, count in reasons.value_counts().items()
        },
        "duplicates": rows_in - len(rows),
        "checks": result.checks,
    }
    write_json(workspace.data / "funnel" / f"{month}.validate.json", funnel)
    log.info(f"  {rows_in:,} rows: {bad.sum():,} quarantined, {rows_in - len(rows):,} duplicates")


def _as_fault(reason: str) -> str:
    """An expectation's description says what is right, so a row that breaks it `fails` it."""
    _, described, description = reason.partition(": ")
    return f'fails "{description}"' if described else reason


def clean(workspace: Workspace, params: Params, month: str) -> None:
    rows = pd.read_parquet(workspace.data / "valid" / f"{month}.parquet")
    places = {kind: workspace.places(kind) for kind in ("stations", "hospitals")}
    selection = select_journeys(rows, params.selection, RoadNetwork.load(workspace.network_file), **places)
    cleaned = clean_journeys(selection.fixes, params.cleaning)
    counts = count_cleaning(selection, cleaned)
    if cleaned.journeys.empty:  # its notes need not hold for the other months
        counts["notes"] = [f"in {month} (rows: {len(rows):,}), {note}" for note in counts["notes"]]
    write_table(selection.movements, workspace.data / "movements" / f"{month}.parquet")
    write_table(cleaned.fixes, workspace.data / "clean" / f"{month}.parquet")
    write_table(cleaned.journeys, workspace.journeys_file(month))
    write_table(cleaned.as_cut, workspace.data / "funnel" / f"{month}.cut.parquet")
    write_json(workspace.data / "funnel" / f"{month}.clean.json", counts)
    log.info(
        f"  kept {len(cleaned.fixes):,} fixes in {len(cleaned.journeys):,} journeys, and filtered "
        f"{len(rows) - len(cleaned.fixes):,}"
    )


def match(workspace: Workspace, params: Params, month: str) -> None:
    network = RoadNetwork.load(workspace.network_file)
    fixes = pd.read_parquet(workspace.data / "clean" / f"{month}.parquet")
    tracks = to_tracks(fixes, network.crs)
    matches = cluster.match_tracks(
        make_matcher(network, tracks, params.matching), tracks, scheduler=params.cluster.scheduler
    )
    drives = Drives.from_matches(fixes, pd.read_parquet(workspace.journeys_file(month)), matches, params.cleaning)
    if len(drives) >= _ENOUGH_TO_JUDGE and not drives.routes.found.any():
        raise InputError(
            f"none of the {len(drives):,} journeys of {month} matches a road. Check that the road file "
            "covers them, or withdraw the month."
        )
    vehicles = vehicle_types(drives.journeys.vehicle_type.value_counts())
    nearest = snap(network, tracks.x, tracks.y, within_m=params.matching.radius_m)
    measures = measure_month(tracks, nearest, drives, matches.fix_verdict)
    with atomic_path(workspace.data / "matched" / month) as partial:
        write_json(partial / "month.json", {"vehicles": vehicles, "measures": measures})
        drives.save(partial)
        save_record(SpeedSums.of_drives(drives, timezone=params.timezone, vehicles=vehicles), partial / "sums.npz")
        snapped = pd.DataFrame({"link": nearest.link[:, 0], "depart_s": drives.depart_s[fixes.journey]})[nearest.found]
        write_table(snapped.groupby("link", as_index=False).min(), partial / "first_snapped.parquet")
        write_table(pd.concat([fixes[["journey", "time"]], matches.fix_table()], axis=1), partial / "fixes.parquet")
    log.info(f"  {drives.complete.sum():,} of {len(drives):,} journeys matched from end to end")

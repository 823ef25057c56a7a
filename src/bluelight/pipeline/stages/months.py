"""The stages that run once for the roads, or once for each month."""

import logging

import pandas as pd

from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.journeys import group_journeys, select_rows
from bluelight.avls.logs import LOG_COLUMNS, km_off_network
from bluelight.avls.validation import superseded, validate_rows
from bluelight.errors import InputError
from bluelight.evaluation.drift import measure_month
from bluelight.files.atomic import atomic_path, write_json
from bluelight.files.output import write_table
from bluelight.matching.drives import Drives
from bluelight.matching.logs import make_matcher
from bluelight.matching.tracks import to_tracks
from bluelight.models.storage import save_record
from bluelight.models.sums import SpeedSums
from bluelight.models.trips import vehicle_types
from bluelight.network.reading import read_network
from bluelight.network.roads import RoadNetwork
from bluelight.network.snapping import snap
from bluelight.pipeline import cluster
from bluelight.pipeline.params import Params
from bluelight.pipeline.workspace import Workspace

log = logging.getLogger(__name__)
_LOG_NAMES = [column.name for column in LOG_COLUMNS]


def build_roads(workspace: Workspace, params: Params) -> None:
    files = [path for path in (workspace.data / "roads").iterdir() if not path.name.startswith(".")]
    if len(files) != 1:
        raise InputError(f"{workspace.data / 'roads'}: should hold one road file. Set it with `bluelight roads FILE`.")
    read_network(files[0], settings=params.network).save(workspace.network_file)


def validate(workspace: Workspace, params: Params, month: str) -> None:
    rows = pd.read_parquet(workspace.data / "months" / f"{month}.parquet")
    rows_in = len(rows)
    rows = rows[~superseded(rows)].reset_index(drop=True)
    rows["km_off_network"] = km_off_network(RoadNetwork.load(workspace.network_file), rows.lat, rows.lon)
    result = validate_rows(rows, workspace.root / "expectations", params.validation)
    bad, quarantine = result.reasons.notna(), workspace.data / "quarantine" / f"{month}.csv"
    write_table(
        rows[bad].assign(reason=result.reasons[bad]).filter(["source", "line", "reason", *_LOG_NAMES]), quarantine
    )
    if result.failures:
        raise InputError(
            f"{month} failed validation, so nothing was trained.\n  "
            + "\n  ".join(result.failures)
            + f"\nAll bad rows are in {quarantine}. "
            f"Ingest a corrected file, change expectations/, or run `bluelight withdraw {month}`."
        )
    write_table(rows.loc[~bad].filter([*_LOG_NAMES, "source"]), workspace.data / "valid" / f"{month}.parquet")
    funnel = {
        "rows_in": rows_in,
        "quarantined": int(bad.sum()),
        "duplicates": rows_in - len(rows),
        "checks": result.checks,
    }
    write_json(workspace.data / "funnel" / f"{month}.validate.json", funnel)
    log.info(f"  {rows_in:,} rows: {bad.sum():,} quarantined, {rows_in - len(rows):,} duplicates")


def clean(workspace: Workspace, params: Params, month: str) -> None:
    rows = pd.read_parquet(workspace.data / "valid" / f"{month}.parquet")
    chosen, unselected, notes = select_rows(rows, params.selection)
    journeys = group_journeys(rows[chosen].drop(columns="source"), split_gap_s=params.selection.split_gap_s)
    fixes, cleansed = clean_journeys(journeys, params.cleaning)
    write_table(fixes, workspace.data / "clean" / f"{month}.parquet")
    write_json(
        workspace.data / "funnel" / f"{month}.clean.json",
        {"kept": len(fixes), "filtered": unselected | cleansed, "notes": notes},
    )
    log.info(
        f"  kept {len(fixes):,} fixes in {fixes.journey.nunique():,} journeys, and filtered {len(rows) - len(fixes):,}"
    )


def match(workspace: Workspace, params: Params, month: str) -> None:
    network, fixes = (
        RoadNetwork.load(workspace.network_file),
        pd.read_parquet(workspace.data / "clean" / f"{month}.parquet"),
    )
    tracks = to_tracks(fixes, network.crs)
    matches = cluster.match_tracks(
        make_matcher(network, tracks, params.matching), tracks, scheduler=params.cluster.scheduler
    )
    drives = Drives.from_matches(fixes, matches, params.cleaning)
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

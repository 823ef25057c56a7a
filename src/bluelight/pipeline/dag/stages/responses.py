"""The stage that validates and selects the responses. They are small, so one stage takes every month's."""

import logging
from pathlib import Path

import pandas as pd

from bluelight.avls.responses.sifting import Sifted, sift_responses
from bluelight.avls.suites import RESPONSE_SUITE
from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path, write_json
from bluelight.files.output import write_table
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.words import counted

log = logging.getLogger(__name__)


def responses(workspace: Workspace, params: Params) -> None:
    months = sorted(path.stem for path in workspace.response_months_folder.glob("*.parquet"))
    if not months:
        _write_quarantine(workspace, pd.DataFrame(columns=["source", "line", "reason"]))
        with atomic_path(workspace.responses_folder) as partial:
            write_json(partial / workspace.response_counts_file.name, {})
        log.info("  there are none")
        return
    rows = pd.concat(pd.read_parquet(workspace.response_month_file(month)).assign(month=month) for month in months)
    sifted = sift_in_workspace(workspace, params, rows)
    quarantine = _write_quarantine(workspace, sifted.quarantined)
    if sifted.fault:
        raise InputError(
            f"{sifted.fault}\nNothing was trained. The bad rows are in {quarantine}. `bluelight ingest --dry-run FILE` "
            "shows how a file is read, and `bluelight withdraw MONTH` leaves a month out."
        )
    with atomic_path(workspace.responses_folder) as partial:
        write_json(partial / workspace.response_counts_file.name, sifted.counts)
        write_table(sifted.responses, partial / workspace.responses_file.name)
    duplicates = sum(counts["duplicates"] for counts in sifted.counts.values())
    log.info(
        f"  {counted(len(rows), 'row')}: {len(sifted.quarantined):,} quarantined, {counted(duplicates, 'duplicate')}, "
        f"{len(sifted.responses):,} kept"
    )


def sift_in_workspace(workspace: Workspace, params: Params, rows: pd.DataFrame) -> Sifted:
    return sift_responses(
        rows,
        RoadNetwork.load(workspace.network_file),
        stations=workspace.places("stations"),
        suite=workspace.suite(RESPONSE_SUITE),
        selection=params.selection,
        validation=params.validation,
    )


def _write_quarantine(workspace: Workspace, bad_rows: pd.DataFrame) -> Path:
    path = workspace.data / "quarantine" / "responses.csv"
    write_table(bad_rows, path)
    return path

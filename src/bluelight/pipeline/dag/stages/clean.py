"""The stage that cuts a month's valid rows into journeys, and cleans them."""

import logging

import pandas as pd

from bluelight.avls.cleaning import clean_journeys
from bluelight.avls.shapes import select_journeys
from bluelight.files.atomic import write_json
from bluelight.files.output import write_table
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag.funnel import count_cleaning
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.words import counted

log = logging.getLogger(__name__)


def clean(workspace: Workspace, params: Params, month: str) -> None:
    rows = pd.read_parquet(workspace.data / "valid" / f"{month}.parquet")
    selection = select_journeys(
        rows,
        params.selection,
        RoadNetwork.load(workspace.network_file),
        stations=workspace.places("stations"),
        hospitals=workspace.places("hospitals"),
    )
    cleaned = clean_journeys(selection.fixes, params.cleaning)
    counts = count_cleaning(selection, cleaned)
    if cleaned.journeys.empty:  # its notes may not be true of the other months, so name it in them
        counts["notes"] = [f"in {month} (rows: {len(rows):,}), {note}" for note in counts["notes"]]

    write_table(selection.movements, workspace.data / "movements" / f"{month}.parquet")
    write_table(cleaned.fixes, workspace.data / "clean" / f"{month}.parquet")
    write_table(cleaned.journeys, workspace.journeys_file(month))
    write_table(cleaned.as_cut, workspace.funnel_file(month, "cut.parquet"))
    write_json(workspace.funnel_file(month, "clean.json"), counts)
    kept = len(cleaned.fixes)
    log.info(f"  kept {kept:,} fixes in {counted(len(cleaned.journeys), 'journey')}, and filtered {len(rows) - kept:,}")

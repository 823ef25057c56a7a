"""The stage that cuts a month's valid rows into journeys, and cleans them."""

import logging

import pandas as pd

from bluelight.avls.chunks import chunk_writer, column_names, count_rows
from bluelight.avls.cleaning import clean_groups
from bluelight.avls.shapes import select_in_groups, shape_of
from bluelight.avls.vehicle_groups import vehicle_groups
from bluelight.files.atomic import write_json
from bluelight.files.output import write_table
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.dag.funnel import count_cleaning
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.words import counted

log = logging.getLogger(__name__)


def clean(workspace: Workspace, params: Params, month: str) -> None:
    valid = workspace.data / "valid" / f"{month}.parquet"
    row_count = count_rows(valid)
    with vehicle_groups(valid) as groups, chunk_writer(workspace.data / "clean" / f"{month}.parquet") as write_fixes:
        selection = select_in_groups(
            groups,
            shape_of(pd.DataFrame(columns=column_names(valid)), params.selection),
            params.selection,
            RoadNetwork.load(workspace.network_file),
            stations=workspace.places("stations"),
            hospitals=workspace.places("hospitals"),
        )
        cleaned = clean_groups(groups, params.cleaning, write_fixes)
    counts = count_cleaning(selection, cleaned)
    if cleaned.journeys.empty:  # its notes may not be true of the other months, so name it in them
        counts["notes"] = [f"in {month} (rows: {row_count:,}), {note}" for note in counts["notes"]]

    write_table(selection.movements, workspace.data / "movements" / f"{month}.parquet")
    write_table(cleaned.journeys, workspace.journeys_file(month))
    write_table(cleaned.as_cut, workspace.funnel_file(month, "cut.parquet"))
    write_json(workspace.funnel_file(month, "clean.json"), counts)
    kept = cleaned.fix_count
    log.info(f"  kept {kept:,} fixes in {counted(len(cleaned.journeys), 'journey')}, and filtered {row_count - kept:,}")

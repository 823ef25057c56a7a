"""Send small logs to a workspace, and count what it kept."""

import pandas as pd
from helpers import make_log

import bluelight
from bluelight.avls.validation import superseded
from bluelight.pipeline.workspace.folder import Workspace

DRIVE = [(100 * step, 0) for step in range(8)]


def journey(start, incident="1"):
    return make_log(DRIVE, start=pd.Timestamp(start, tz="UTC"), incident_id=incident)


def send(folder, name, *logs, **options):
    pd.concat(logs).to_csv(folder.parent / name, index=False)
    return bluelight.ingest(folder, [folder.parent / name], **options)


def counted(folder):
    """By month, the rows that validation would go on to check."""
    months = {
        month: pd.read_parquet(folder / "data/months" / f"{month}.parquet") for month in Workspace(folder).months()
    }
    return {month: int((~superseded(rows)).sum()) for month, rows in months.items()}

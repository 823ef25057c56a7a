"""Set the valid responses beside the GPS journeys, so that a drive which both hold counts once."""

from typing import NamedTuple

import pandas as pd

from bluelight.avls.responses.overlap import describe_strangers, held_by_gps
from bluelight.avls.responses.sifting import JOURNEY_COLUMNS
from bluelight.pipeline.workspace.folder import Workspace


class MonthOfResponses(NamedTuple):
    kept: pd.DataFrame
    held_by_gps: pd.DataFrame
    notes: list[str]  # true of all months together


def responses_by_month(workspace: Workspace) -> dict[str, MonthOfResponses]:
    """Every month is compared at once, since a response and its journey may lie either side of a month's end."""
    months = workspace.response_months()
    if not months:
        return {}
    responses = pd.read_parquet(workspace.responses_file)
    journeys = _gps_journeys(workspace)
    held = held_by_gps(responses, journeys)
    notes = describe_strangers(responses, journeys)
    by_month = {}
    for month in months:
        own = responses.month == month
        kept = responses.loc[own & ~held, JOURNEY_COLUMNS]
        by_month[month] = MonthOfResponses(kept, responses.loc[own & held, JOURNEY_COLUMNS], notes)
    return by_month


def _gps_journeys(workspace: Workspace) -> pd.DataFrame:
    tables = [pd.read_parquet(workspace.journeys_file(month)) for month in workspace.log_months()]
    tables = [journeys[JOURNEY_COLUMNS] for journeys in tables if len(journeys)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=JOURNEY_COLUMNS)

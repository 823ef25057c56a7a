"""The report's tables that need working out. Each is a dict of rows, by the name that the row shows."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from bluelight.arrays import Bools
from bluelight.evaluation.calibration import Coverage, coverage_by_slice
from bluelight.evaluation.names import MIN_GROUP
from bluelight.models.sums import SpeedSums
from bluelight.network.road_types import ROAD_TYPE_NAMES
from bluelight.network.roads import RoadNetwork

Rows = dict[str, dict[str, Any]]


def interval_coverage(results: pd.DataFrame) -> dict[str, list[Coverage]]:
    """By the way that journeys are grouped, the slices that are large enough to show."""
    groupings = coverage_by_slice(results)
    return {heading: [row for row in rows if row.journeys >= MIN_GROUP] for heading, rows in groupings.items()}


def road_coverage(network: RoadNetwork, sums: SpeedSums | None, snapped: Bools) -> Rows:
    """By road type, the share of links that matching gave a speed, and the share of roads that snapping touched."""
    if sums is None:
        return {}
    snapped = np.pad(snapped, (0, network.link_count - len(snapped)))  # the model may have added links
    by_link = pd.DataFrame(
        {
            "links": 1,
            "matched": np.bincount(sums.link, minlength=network.link_count) > 0,
            "roads": network.is_road,
            "snapped": snapped & network.is_road,
        }
    )
    by_type = by_link.groupby(network.road_type).sum().rename(index=dict(enumerate(ROAD_TYPE_NAMES)))
    counts = by_type.reindex(list(ROAD_TYPE_NAMES)).dropna()
    counts.loc["all"] = counts.sum()
    shares = counts.assign(matched=counts.matched / counts.links, snapped=counts.snapped / counts.roads.clip(1))
    return shares.to_dict("index")


def row_checks(months: Iterable[dict[str, Any]]) -> Rows:
    """By expectation, its worst outcome in any month, and how many rows failed it in all."""
    checks = [check for month in months for check in month["checks"]]
    table = pd.DataFrame(checks, columns=["name", "outcome", "unexpected"])
    worst = "min"  # "failed" sorts before "passed", and that before "skipped"
    return table.groupby("name", sort=False).agg({"outcome": worst, "unexpected": "sum"}).to_dict("index")


def call_steps(call_flow: pd.DataFrame) -> Rows:
    """By step of a call, the count and the percentiles of its seconds."""
    return {name: seconds.describe(percentiles=[0.5, 0.75, 0.95]).to_dict() for name, seconds in call_flow.items()}

"""What every road reader hands over, whatever its format."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import pandas as pd

# The direction of traffic, compared with the order in which a line's points are drawn.
ALONG = 1
AGAINST = -1
BOTH_WAYS = 0


@dataclass(frozen=True)
class RoadLines:
    """Roads as lines through points. Lines meet only where they share a point, so flyovers stay apart."""

    points: pd.DataFrame  # id, lat, lon, signal, blocked
    lines: pd.DataFrame  # road_type, one_way, name_id, speed_limit_kmh, roundabout, and optionally kind
    segments: pd.DataFrame  # start, end (rows of points, in the direction of travel) and line (a row of lines)
    left_out: Counter[str] = field(default_factory=Counter)  # how much of the file was not used, by reason
    names: Sequence[str] = ()  # by name_id
    has_osm_ids: bool = False  # whether the points' ids are OpenStreetMap's

"""Read a month's cleaned journeys a batch at a time, so that matching holds only a few of them."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from bluelight.avls.chunks import column_names, read_chunks, to_pandas

BATCH_FIXES = 200_000  # the first batch must hold the sample from which the matcher's settings are estimated
_COLUMNS = ("journey", "time", "lat", "lon", "speed_mph", "heading_deg", "doubtful")


class Batch(NamedTuple):
    """Whole journeys, numbered from 0 as if there were no others."""

    fixes: pd.DataFrame
    journeys: pd.DataFrame
    journeys_before: int


def read_batches(fixes_file: Path, journeys: pd.DataFrame) -> Iterator[Batch]:
    """All but the last have at least `BATCH_FIXES` fixes. A month with no journey gives one empty batch."""
    journeys_before = 0
    for table in _whole_journeys(fixes_file):
        fixes = to_pandas(table)
        fixes["journey"] -= journeys_before
        journey_count = fixes.journey.to_numpy().max(initial=-1) + 1
        own_journeys = journeys.iloc[journeys_before : journeys_before + journey_count].reset_index(drop=True)
        yield Batch(fixes, own_journeys, journeys_before)
        journeys_before += journey_count


def _whole_journeys(fixes_file: Path) -> Iterator[pa.Table]:
    waiting = None
    for _, chunk in read_chunks(fixes_file, [name for name in column_names(fixes_file) if name in _COLUMNS]):
        waiting = chunk if waiting is None else pa.concat_tables([waiting, chunk])
        while len(waiting) > BATCH_FIXES:
            journey = waiting["journey"].to_numpy()
            stop = np.searchsorted(journey, journey[BATCH_FIXES - 1], side="right")
            if stop == len(waiting):  # that journey may go on in the next chunk
                break
            yield waiting[:stop]
            waiting = waiting[stop:]
    yield waiting

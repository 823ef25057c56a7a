"""A month's rows as the suites see them: without duplicates, and with their distance from the roads."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from bluelight.arrays import Ints
from bluelight.avls.chunks import column_names, count_rows, read_chunks, to_pandas
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.validation import superseded
from bluelight.avls.vehicle_groups import each_group, vehicle_groups
from bluelight.files.threads import map_ahead
from bluelight.network.extent import Extent
from bluelight.progress import progress

_KM_OFF = "km_off_network"


class MonthRows:
    def __init__(self, path: Path, extent: Extent) -> None:
        self._path = path
        self._extent = extent
        self._kept = np.ones(count_rows(path), dtype=bool)
        self.columns = [*column_names(path), _KM_OFF]

    def __len__(self) -> int:
        return int(np.count_nonzero(self._kept))

    def leave_out_duplicates(self) -> int:
        """Returns how many there are."""
        compared = [name for name in (*LOG_NAMES, "order") if name in self.columns]
        with vehicle_groups(self._path, columns=compared, numbered=True) as groups:

            def find_duplicates(number: int) -> Ints:
                rows = groups[number]
                return rows.row.to_numpy()[superseded(rows)]

            for duplicates in each_group("Finding duplicates", find_duplicates, groups):
                self._kept[duplicates] = False
        return len(self._kept) - len(self)

    def chunks(self) -> Iterator[pa.Table]:
        return map_ahead(lambda numbered: self._prepare(*numbered), read_chunks(self._path))

    def read(self, columns: Sequence[str] | None) -> pd.DataFrame:
        """Every row at once, in those of `columns` that there are, or else in all."""
        wanted = [name for name in self.columns if columns is None or name in columns] or ["time"]
        chunks = progress("Gathering columns", self.chunks(), unit=" chunks")
        return to_pandas(pa.concat_tables([chunk.select(wanted) for chunk in chunks]))

    def _prepare(self, first_row: int, chunk: pa.Table) -> pa.Table:
        chunk = chunk.filter(self._kept[first_row : first_row + len(chunk)])
        off_km = self._extent.km_outside(chunk["lat"].to_numpy(), chunk["lon"].to_numpy())
        return chunk.append_column(_KM_OFF, pa.array(off_km, pa.float64()))

"""A file's rows once they are read, each with its month."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pandas as pd

from bluelight.avls.months import MONTH
from bluelight.files.batches import Batches
from bluelight.files.tables import Table


@dataclass(frozen=True, eq=False)
class Reading:
    kind: str
    batches: Batches  # with the column MONTH, which is "undated" for places, and for incidents with no time
    table: Table | None  # how the headings were taken, for all but places
    attrs: dict[Hashable, Any] = field(default_factory=dict)  # of the data frame that it was made from

    @classmethod
    def of_frame(cls, kind: str, rows: pd.DataFrame, month: pd.Series, table: Table | None) -> "Reading":
        return cls(kind, Batches.of_frame(rows.assign(**{MONTH: month})), table, rows.attrs)

    @cached_property
    def rows(self) -> pd.DataFrame:
        """All in memory at once, which a large log must be spared."""
        rows = self.batches.whole().drop(columns=MONTH)
        rows.attrs = self.attrs
        return rows

    @cached_property
    def month(self) -> pd.Series:
        return self.batches.whole([MONTH])[MONTH]

    @cached_property
    def rows_by_month(self) -> dict[str, int]:
        counts: Counter[str] = Counter()
        for by_month in self.batches.map(lambda rows: rows[MONTH].value_counts().to_dict(), [MONTH]):
            counts.update(by_month)
        return dict(sorted(counts.items()))

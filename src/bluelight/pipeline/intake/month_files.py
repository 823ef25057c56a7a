"""Write a month's rows. Equal rows must make equal bytes, or DVC would redo a month that has not changed."""

import math
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from bluelight.files.atomic import atomic_path
from bluelight.files.batches import Batches, shared_labels, with_categories
from bluelight.files.parquet_batches import as_row_group, write_row_groups
from bluelight.progress import progress

ROW_GROUP_ROWS = 500_000


class _Layout:
    """A month's columns. Its labels are many, so they are given to Arrow only once."""

    def __init__(self, types: dict[str, Any]) -> None:
        self.types = types
        no_rows = pd.DataFrame({name: pd.Series(dtype=dtype) for name, dtype in types.items()})
        self.schema = as_row_group(no_rows).schema
        self.labels = {
            name: pa.array(types[name].categories.tolist(), pa.string()) for name in no_rows.select_dtypes("category")
        }

    def conform(self, rows: pd.DataFrame) -> pa.Table:
        return pa.table([self._column(rows, field) for field in self.schema], schema=self.schema)

    def _column(self, rows: pd.DataFrame, field: pa.Field) -> pa.Array:
        name = field.name
        values = rows[name] if name in rows else pd.Series(index=rows.index, dtype=self.types[name])
        if name not in self.labels:
            return pa.array(values, field.type)
        codes = with_categories(values.astype("category"), self.types[name]).cat.codes.to_numpy()
        return pa.DictionaryArray.from_arrays(codes, self.labels[name], mask=codes < 0, safe=False)


def write_month(tables: list[Batches], path: Path) -> None:
    """The tables end to end. The columns are sorted, and so are the labels, of which every row group lists all."""
    layout = _Layout(_column_types(tables))
    groups = _in_equal_groups(chain.from_iterable(rows.map(layout.conform) for rows in tables))
    group_count = math.ceil(sum(map(len, tables)) / ROW_GROUP_ROWS)
    with atomic_path(path) as unfinished:
        write_row_groups(progress(f"Assembling {path.stem}", groups, total=group_count, unit=" batches"), unfinished)


def _column_types(tables: list[Batches]) -> dict[str, Any]:
    types: dict[str, Any] = {}
    label_columns = set()
    for rows in tables:
        first = rows.first_batch()
        types |= first.dtypes.to_dict()
        label_columns |= set(first.select_dtypes("category"))
    used = [labels for rows in tables for labels in rows.map(_labels_in_use, label_columns)]
    for name in label_columns:
        types[name] = shared_labels([labels[name] for labels in used if name in labels])
    return dict(sorted(types.items()))


def _labels_in_use(rows: pd.DataFrame) -> dict[str, pd.Index]:
    used = {}
    for name in rows:
        labels = rows[name].astype("category").cat
        is_used = np.zeros(len(labels.categories) + 1, dtype=bool)  # the last is for a blank, whose code is -1
        is_used[labels.codes.to_numpy()] = True
        used[name] = labels.categories[is_used[:-1]]
    return used


def _in_equal_groups(batches: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """All but the last have ROW_GROUP_ROWS rows, and none shows where the batches began and ended."""
    rest = None
    for batch in batches:
        rest = batch if rest is None else pa.concat_tables([rest, batch])
        while len(rest) >= ROW_GROUP_ROWS:
            yield rest[:ROW_GROUP_ROWS].combine_chunks()
            rest = rest[ROW_GROUP_ROWS:]
    if rest:
        yield rest.combine_chunks()

"""Write a month's rows. Equal rows must make equal bytes, or DVC would redo a month that has not changed."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bluelight.files.atomic import atomic_path
from bluelight.files.batches import Batches, shared_labels, with_categories
from bluelight.files.parquet_batches import as_row_group, write_row_groups
from bluelight.files.threads import map_ahead
from bluelight.progress import progress

ROW_GROUP_ROWS = 500_000


def write_month(tables: list[Batches], path: Path) -> None:
    """The tables end to end. The columns are sorted, and so are the labels, of which every row group lists all."""
    types = _column_types(tables)
    batches = chain.from_iterable(rows.map(partial(_with_types, types=types)) for rows in tables)
    groups = map_ahead(lambda pieces: as_row_group(pd.concat(pieces)), _in_equal_groups(batches))
    group_count = math.ceil(sum(map(len, tables)) / ROW_GROUP_ROWS)
    with atomic_path(path) as unfinished:
        write_row_groups(progress(f"Assembling {path.stem}", groups, total=group_count, unit=" batches"), unfinished)


def _column_types(tables: list[Batches]) -> dict[str, Any]:
    types = {}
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


def _with_types(rows: pd.DataFrame, types: dict[str, Any]) -> pd.DataFrame:
    columns = {}
    for name, dtype in types.items():
        if name not in rows:
            columns[name] = pd.Series(index=rows.index, dtype=dtype)
        elif isinstance(dtype, pd.CategoricalDtype):
            columns[name] = with_categories(rows[name].astype("category"), dtype)
        else:
            columns[name] = rows[name].astype(dtype)
    return pd.DataFrame(columns, copy=False)


def _in_equal_groups(batches: Iterable[pd.DataFrame]) -> Iterator[list[pd.DataFrame]]:
    """All but the last have ROW_GROUP_ROWS rows, wherever the batches began and ended."""
    gathered: list[pd.DataFrame] = []
    room = ROW_GROUP_ROWS
    for rows in batches:
        while len(rows) >= room:
            yield [*gathered, rows.iloc[:room]]
            rows = rows.iloc[room:]
            gathered = []
            room = ROW_GROUP_ROWS
        gathered.append(rows)
        room -= len(rows)
    if room < ROW_GROUP_ROWS:
        yield gathered

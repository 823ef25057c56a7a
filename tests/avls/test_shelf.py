import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from bluelight.avls.shelf import open_shelf
from bluelight.files.threads import map_ahead


@pytest.mark.parametrize("length", [1, 5, 100, 5000], ids="{} tables".format)
def test_tables_keep_their_rows_in_order_when_threads_store_and_replace_them(tmp_path, length):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"table": rng.integers(length, size=3000), "value": rng.random(3000)})
    checked = range(0, length, max(length // 100, 1))
    with open_shelf(tmp_path, length) as shelf:

        def store(chunk):
            return shelf.store(pa.Table.from_pandas(chunk, preserve_index=False), chunk.table.to_numpy())

        def lengthen_or_shorten(number):
            table = shelf[number]
            shelf[number] = table[:1] if number % 3 else pd.concat([table, table])

        for pieces in map_ahead(store, [rows[:1000], rows[1000:1001], rows[1001:]]):
            shelf.add(pieces)
        list(map_ahead(lengthen_or_shorten, checked))
        for number in checked:
            values = rows.value[rows.table == number].tolist()
            assert shelf[number].value.tolist() == (values[:1] if number % 3 else 2 * values)
        assert not list(tmp_path.iterdir())

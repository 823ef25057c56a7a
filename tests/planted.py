"""Search stored bytes for a coordinate, in every form in which Bluelight or its tools could have written it."""

import gc
import gzip
import io
import zipfile

import numpy as np
import pyarrow.parquet

_TOLERANCE_DEG = 1e-9


def holds(content, degrees):
    if content.startswith(b"PAR1"):
        return any(_column_holds(column, degrees) for column in pyarrow.parquet.read_table(io.BytesIO(content)))
    if content.startswith(b"\x1f\x8b"):
        return holds(gzip.decompress(content), degrees)
    if content.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return any(holds(archive.read(name), degrees) for name in archive.namelist())
    forms = [str(degrees).encode(), np.array(degrees, "<f8").tobytes(), np.array(degrees, ">f8").tobytes()]
    return any(form in content for form in forms)


def _column_holds(column, degrees):
    values = column.to_pandas()
    if values.dtype.kind == "f":
        return bool(((values - degrees).abs() < _TOLERANCE_DEG).any())
    labels = values.cat.categories if values.dtype == "category" else values.unique()  # unused labels are stored too
    return any(str(degrees) in str(label) for label in labels)


def files_holding(folder, degrees):
    gc.collect()  # DVC leaves its databases for the collector to close, and their logs would vanish during the search
    files = [path for path in folder.rglob("*") if path.is_file()]
    return sorted(path.relative_to(folder).as_posix() for path in files if holds(path.read_bytes(), degrees))

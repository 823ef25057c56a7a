"""The stage that holds a month's rows to the expectations, and quarantines those that fail."""

import logging
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa

from bluelight.avls.chunks import chunk_writer, to_pandas
from bluelight.avls.dispatch import ACTIVATION_TIMES
from bluelight.avls.logs import LOG_NAMES
from bluelight.avls.month_rows import MonthRows
from bluelight.avls.validation import Validator
from bluelight.errors import InputError
from bluelight.files.atomic import atomic_path, write_json
from bluelight.files.output import without_formulas
from bluelight.network.extent import Extent
from bluelight.network.roads import RoadNetwork
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params
from bluelight.progress import progress
from bluelight.words import counted

log = logging.getLogger(__name__)
_VALID_COLUMNS = (*LOG_NAMES, *ACTIVATION_TIMES, "source")
_QUARANTINE_COLUMNS = ("source", "line", "reason", *LOG_NAMES)


def validate(workspace: Workspace, params: Params, month: str) -> None:
    extent = Extent(RoadNetwork.load(workspace.network_file))
    rows = MonthRows(workspace.data / "months" / f"{month}.parquet", extent)
    # Great Expectations takes seconds to load, and the other core finds the duplicates meanwhile.
    with ThreadPoolExecutor(1) as pool:
        finding_duplicates = pool.submit(rows.leave_out_duplicates)
        validator = Validator(workspace.expectations, rows.columns)
        duplicates = finding_duplicates.result()
    validator.check_whole_month(rows.read)

    quarantine = workspace.data / "quarantine" / f"{month}.csv"
    with chunk_writer(workspace.data / "valid" / f"{month}.parquet") as write_valid:
        by_reason = _sort_rows(rows, validator, write_valid, quarantine)
        result = validator.conclude(params.validation)
        _stop_if_failed(result.failures, month, quarantine)

    counts = {
        "rows_in": len(rows) + duplicates,
        "quarantined": by_reason.total(),
        "quarantined_by": {f"quarantined: {_as_fault(reason)}": count for reason, count in by_reason.most_common()},
        "duplicates": duplicates,
        "checks": result.checks,
    }
    write_json(workspace.funnel_file(month, "validate.json"), counts)
    repeated = counted(duplicates, "duplicate")
    log.info(f"  {counted(len(rows) + duplicates, 'row')}: {by_reason.total():,} quarantined, {repeated}")


def _sort_rows(
    rows: MonthRows, validator: Validator, write_valid: Callable[[pa.Table], None], quarantine: Path
) -> Counter[str]:
    """Write the good rows, and the bad ones where the user can look at them. Returns the bad ones' count by reason."""
    valid_columns = [name for name in _VALID_COLUMNS if name in rows.columns]
    by_reason: Counter[str] = Counter()
    with (
        atomic_path(quarantine) as partial,
        partial.open("wb") as stream,
        progress("Validating", total=len(rows), unit=" rows") as bar,
    ):
        for table in rows.chunks():
            chunk = to_pandas(table)
            reasons = validator.check_chunk(chunk)
            is_good = np.ones(len(chunk), dtype=bool)
            is_good[reasons.index] = False
            write_valid(table.select(valid_columns).filter(is_good))

            bad_rows = chunk.iloc[reasons.index].assign(reason=reasons)
            shown = without_formulas(bad_rows.filter(_QUARANTINE_COLUMNS))
            shown.to_csv(stream, index=False, header=stream.tell() == 0)
            # The reader's reasons quote the cell, so hardly two are alike. Count them under one heading.
            by_reason.update(reasons.mask(bad_rows.problem.notna(), "a cell cannot be read or believed"))
            bar.update(len(chunk))
    return by_reason


def _stop_if_failed(failures: list[str], month: str, quarantine: Path) -> None:
    if failures:
        listed = "\n  ".join(failures)
        raise InputError(
            f"{month} failed validation, so nothing was trained.\n  {listed}\nAll bad rows are in {quarantine}. "
            f"Ingest a corrected file, change expectations/, or run `bluelight withdraw {month}`."
        )


def _as_fault(reason: str) -> str:
    """An expectation's description says what a good row is like, so say that the bad row fails it."""
    _, separator, description = reason.partition(": ")
    return f'fails "{description}"' if separator else reason

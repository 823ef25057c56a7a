"""Tell, before any stage has run, which months training could use. Older ones need not be matched again."""

import numpy as np

from bluelight.pipeline.intake.kinds import LOG, RESPONSES
from bluelight.pipeline.workspace.catalogue import Catalogue

_FULL_SHARE = 0.2  # of a busy month's rows


def first_month_in_use(catalogue: Catalogue, *, max_months: int) -> str:
    """Empty if all are in use. A month with few rows may turn out to have no journey, so it is not counted."""
    full = sorted({*_full_months(catalogue, LOG), *_full_months(catalogue, RESPONSES)})
    needed = max_months + 1  # the newest is held out
    return full[-needed] if len(full) >= needed else ""


def _full_months(catalogue: Catalogue, kind: str) -> list[str]:
    files = catalogue.of_kind(kind)
    months = [month for month in catalogue.months_of(kind) if month not in catalogue.withdrawn]
    if not months:
        return []
    rows = [sum(file.rows_by_month.get(month, 0) for file in files) for month in months]
    enough_rows = _FULL_SHARE * np.quantile(rows, 0.75)
    return [month for month, count in zip(months, rows, strict=True) if count >= enough_rows]

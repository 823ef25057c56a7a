"""Which months a purge is for."""

from collections.abc import Sequence

import pandas as pd

from bluelight.errors import InputError
from bluelight.pipeline.intake.kinds import UNDATED
from bluelight.pipeline.workspace.catalogue import Catalogue


def stored_months(catalogue: Catalogue) -> list[str]:
    """Withdrawn months count, and so do those of files that have been replaced."""
    return sorted({month for file in catalogue.files for month in file.rows_by_month} - {UNDATED})


def expired_months(catalogue: Catalogue, *, keep_months: int, now: pd.Timestamp) -> list[str]:
    this_month = pd.Period(year=now.year, month=now.month, freq="M")
    return [month for month in stored_months(catalogue) if pd.Period(month) + keep_months < this_month]


def require_known(catalogue: Catalogue, months: Sequence[str]) -> None:
    stored = stored_months(catalogue)
    for month in months:
        if month not in stored and month not in catalogue.purged:
            raise InputError(f"there is no month {month}. The workspace has {', '.join(stored) or 'none'}.")

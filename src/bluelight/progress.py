"""Progress bars, on standard error."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress(label: str, items: Iterable[Any] | None = None, *, total: int | None = None, unit: str = "it") -> Any:
    """A bar that appears only if the work takes a while, and redraws seldom when written to a log."""
    live = sys.stderr.isatty()
    return tqdm(items, label, total, leave=False, unit=unit, delay=0.5 if live else 10, mininterval=0.2 if live else 10)

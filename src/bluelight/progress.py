"""Progress bars, on standard error."""

import sys
from collections.abc import Iterable
from typing import Any

from tqdm import tqdm


def progress(label: str, items: Iterable[Any] | None = None, *, total: int | None = None, unit: str = "it") -> Any:
    """A bar that appears only if the work takes a while, and redraws seldom when written to a log."""
    if sys.stderr.isatty():
        delay_s = 0.5
        redraw_s = 0.2
    else:
        delay_s = 10
        redraw_s = 10
    return tqdm(items, desc=label, total=total, unit=unit, leave=False, delay=delay_s, mininterval=redraw_s)

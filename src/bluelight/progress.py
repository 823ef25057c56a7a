"""Progress, on standard error: bars in a terminal, and a line now and then in a log."""

import io
import sys
import threading
import time
import weakref
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from tqdm import tqdm

_LOG_INTERVAL_S = 10.0
_Bars = list[weakref.ref[tqdm]]  # weakly, since a bar holds on to its items
_long_steps: list[_Bars] = []  # the one that is under way, if any


class _Nowhere(io.TextIOBase):
    def write(self, text: str) -> int:
        return len(text)


def progress(label: str, items: Iterable[Any] | None = None, *, total: int | None = None, unit: str = "it") -> Any:
    """A bar that appears only if the work takes a while, and redraws seldom when written to a log."""
    step = _long_steps[-1:]
    options: dict[str, Any] = {"desc": label, "total": total, "unit": unit, "leave": False}
    if sys.stderr.isatty():
        bar = tqdm(items, delay=0.5, mininterval=0.2, **options)
    elif step:
        bar = tqdm(items, file=_Nowhere(), miniters=1, **options)  # the step reports for it
    else:
        bar = tqdm(items, delay=_LOG_INTERVAL_S, mininterval=_LOG_INTERVAL_S, **options)
    for bars in step:
        bars.append(weakref.ref(bar))
    return bar


@contextmanager
def long_step() -> Iterator[None]:
    """Say regularly how far the work has come, even if none of its parts lasts long enough for a bar of its own."""
    if _long_steps:  # the one round it is already reporting
        yield
        return
    bars: _Bars = []
    is_done = threading.Event()
    reporter = threading.Thread(target=_report, args=(bars, is_done), daemon=True)
    _long_steps.append(bars)
    reporter.start()
    try:
        yield
    finally:
        _long_steps.pop()
        is_done.set()
        reporter.join()


def _report(bars: _Bars, is_done: threading.Event) -> None:
    started_s = time.monotonic()
    while not is_done.wait(_LOG_INTERVAL_S):
        counts = [_count(bar) for bar in (held() for held in bars) if bar is not None and not bar.disable]
        if not (counts and sys.stderr.isatty()):
            with suppress(OSError):  # a closed log is no reason to stop the work
                tqdm.write(f"  {time.monotonic() - started_s:,.0f} s: {'; '.join(counts) or 'working'}", sys.stderr)


def _count(bar: tqdm) -> str:
    of_total = f" of {bar.total:,.0f}" if bar.total else ""
    return f"{bar.desc}, {bar.n:,.0f}{of_total} {bar.unit.strip()}"

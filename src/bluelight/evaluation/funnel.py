"""The funnel: rows and then journeys through each step, with a count for every reason that any were lost."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

_HEADINGS = ("", "rows", "journeys", "median min", "median km")


@dataclass(frozen=True)
class Step:
    """What is left after a step, and what it took from the step before, by reason."""

    name: str
    rows: int | None = None
    journeys: int | None = None
    median_minutes: float | None = None
    median_km: float | None = None
    rows_lost: dict[str, int] = field(default_factory=dict)
    journeys_lost: dict[str, int] = field(default_factory=dict)

    @classmethod
    def of_journeys(
        cls,
        name: str,
        journeys: pd.DataFrame,
        *,
        rows: int | None = None,
        rows_lost: Mapping[str, int] | None = None,
        journeys_lost: Mapping[str, int] | None = None,
    ) -> "Step":
        minutes, km = (
            round(float(journeys[column].median()), 2) if len(journeys) else None for column in ("minutes", "km")
        )
        return cls(name, rows, len(journeys), minutes, km, add_up([rows_lost or {}]), add_up([journeys_lost or {}]))


def add_up(counts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    """Totals by reason, without those that never occur."""
    total: Counter[str] = Counter()
    for each in counts:
        total.update(each)
    return {reason: int(count) for reason, count in total.items() if count}


def funnel_lines(steps: Sequence[Step]) -> list[tuple[bool, list[str]]]:
    """The cells of each line, and whether it is a step. A step's reasons come just before it."""
    lines = []
    for step in steps:
        lines += [(False, [reason, f"-{count:,}", "", "", ""]) for reason, count in step.rows_lost.items()]
        lines += [(False, [reason, "", f"-{count:,}", "", ""]) for reason, count in step.journeys_lost.items()]
        counts = ["" if count is None else f"{count:,}" for count in (step.rows, step.journeys)]
        medians = ["" if median is None else f"{median:,.1f}" for median in (step.median_minutes, step.median_km)]
        lines.append((True, [step.name, *counts, *medians]))
    return lines


def format_funnel(steps: Sequence[Step]) -> str:
    """A table for the terminal."""
    table = [list(_HEADINGS)]
    table += [[name if is_step else f"    {name}", *cells] for is_step, (name, *cells) in funnel_lines(steps)]
    width = max(len(name) for name, *_ in table)
    return "\n".join((name.ljust(width) + "".join(cell.rjust(12) for cell in cells)).rstrip() for name, *cells in table)


def funnel_metrics(steps: Sequence[Step]) -> dict[str, float]:
    """Every figure of the funnel, under a name that MLflow allows."""
    metrics: Counter[str] = Counter()
    for step in steps:
        prefix = f"funnel/{_key(step.name)}"
        for figure in ("rows", "journeys", "median_minutes", "median_km"):
            if getattr(step, figure) is not None:
                metrics[f"{prefix}/{figure}"] = getattr(step, figure)
        for unit, lost in (("rows", step.rows_lost), ("journeys", step.journeys_lost)):
            for reason, count in lost.items():
                metrics[f"{prefix}/{unit}_lost/{_key(reason)}"] += count
    return dict(metrics)


def _key(text: str) -> str:
    """A reason may quote a user's code, which may hold any character."""
    return re.sub(r"[^a-z0-9]+", "_", text.casefold()).strip("_")[:120] or "other"

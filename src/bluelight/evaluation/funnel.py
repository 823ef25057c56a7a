"""The funnel: rows and then journeys through each step, with a count for every reason that any were lost."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

_CELL_WIDTH = 12
_MAX_KEY_LENGTH = 120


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
        return cls(
            name,
            rows=rows,
            journeys=len(journeys),
            median_minutes=_median(journeys, "minutes"),
            median_km=_median(journeys, "km"),
            rows_lost=add_up([rows_lost or {}]),
            journeys_lost=add_up([journeys_lost or {}]),
        )


class Line(NamedTuple):
    """One line of the funnel's table, as text: a step, or a reason for a loss."""

    label: str
    rows: str = ""
    journeys: str = ""
    median_minutes: str = ""
    median_km: str = ""
    is_loss: bool = False

    @property
    def figures(self) -> list[str]:
        return [self.rows, self.journeys, self.median_minutes, self.median_km]


def _median(journeys: pd.DataFrame, column: str) -> float | None:
    return round(float(journeys[column].median()), 2) if len(journeys) else None


def add_up(counts: Iterable[Mapping[str, int]]) -> dict[str, int]:
    """Totals by reason, without those that never occur."""
    total: Counter[str] = Counter()
    for each in counts:
        total.update(each)
    return {reason: int(count) for reason, count in total.items() if count}


def funnel_lines(steps: Sequence[Step]) -> list[Line]:
    """A step's reasons come just before it."""
    lines = []
    for step in steps:
        lines += [Line(reason, rows=f"-{count:,}", is_loss=True) for reason, count in step.rows_lost.items()]
        lines += [Line(reason, journeys=f"-{count:,}", is_loss=True) for reason, count in step.journeys_lost.items()]
        left = Line(
            step.name,
            rows=_cell(step.rows, ","),
            journeys=_cell(step.journeys, ","),
            median_minutes=_cell(step.median_minutes, ",.1f"),
            median_km=_cell(step.median_km, ",.1f"),
        )
        lines.append(left)
    return lines


def _cell(figure: float | None, style: str) -> str:
    return "" if figure is None else format(figure, style)


def format_funnel(steps: Sequence[Step]) -> str:
    """A table for the terminal."""
    lines = [Line("", "rows", "journeys", "median min", "median km"), *funnel_lines(steps)]
    labels = [f"    {line.label}" if line.is_loss else line.label for line in lines]
    width = max(len(label) for label in labels)
    text = []
    for label, line in zip(labels, lines, strict=True):
        figures = "".join(figure.rjust(_CELL_WIDTH) for figure in line.figures)
        text.append((label.ljust(width) + figures).rstrip())
    return "\n".join(text)


def funnel_metrics(steps: Sequence[Step]) -> dict[str, float]:
    """Every figure of the funnel, under a name that MLflow allows. Reasons that get the same name are added up."""
    metrics: Counter[str] = Counter()
    for step in steps:
        prefix = f"funnel/{_key(step.name)}"
        for name in ("rows", "journeys", "median_minutes", "median_km"):
            figure = getattr(step, name)
            if figure is not None:
                metrics[f"{prefix}/{name}"] = figure
        for reason, count in step.rows_lost.items():
            metrics[f"{prefix}/rows_lost/{_key(reason)}"] += count
        for reason, count in step.journeys_lost.items():
            metrics[f"{prefix}/journeys_lost/{_key(reason)}"] += count
    return dict(metrics)


def _key(text: str) -> str:
    """A reason may quote a user's code, which may hold any character."""
    words = re.sub(r"[^a-z0-9]+", "_", text.casefold()).strip("_")
    return words[:_MAX_KEY_LENGTH] or "other"

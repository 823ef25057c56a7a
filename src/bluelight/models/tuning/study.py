"""Run a tuner within bounds and a budget, keeping a journal from which an interrupted run resumes."""

import json
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

from bluelight.arrays import Floats
from bluelight.models.tuning.forms import CostForm
from bluelight.models.tuning.problem import Problem
from bluelight.models.tuning.settings import TuneSettings
from bluelight.models.tuning.tuners import TUNERS
from bluelight.progress import progress

Evaluate = Callable[[Sequence[Floats]], Iterable[float]]
Values = tuple[float, ...]  # of a cost form's parameters


class _BudgetSpentError(Exception):
    pass


def run_study(
    evaluate: Evaluate, form: CostForm, settings: TuneSettings, *, seed: int, journal: Path | None = None
) -> pd.DataFrame:
    """Every trial in order, with its parameters and `score`. The first is the form's starting point."""
    scorer = _Scorer(evaluate, journal)
    span = form.high - form.low
    trials: dict[Values, float] = {}

    def values_at(point: Floats) -> Values:
        return tuple((form.low + point.clip(0, 1) * span).round(10).tolist())

    def score(points: Floats) -> Floats:
        asked = [values_at(point) for point in points]
        new = [values for values in dict.fromkeys(asked) if values not in trials]
        affordable = new[: settings.evaluations - len(trials)]
        trials.update(scorer.scores(affordable))
        bar.update(len(affordable))
        if len(affordable) < len(new):
            raise _BudgetSpentError
        return np.array([trials[values] for values in asked])

    tuner = import_module(f"bluelight.models.tuning.tuners.{TUNERS[settings.tuner]}")
    problem = Problem(score, start=(form.start - form.low) / span, step=form.step / span, settings=settings, seed=seed)
    with progress("Tuning", total=settings.evaluations, unit=" trials") as bar, suppress(_BudgetSpentError):
        tuner.tune(problem)
    return pd.DataFrame(list(trials), columns=list(form.names)).assign(score=list(trials.values()))


def best_values(trials: pd.DataFrame) -> dict[str, float]:
    return trials.loc[trials.score.idxmin()].drop("score").to_dict()


class _Scorer:
    """Tuners are deterministic, so a run resumes by starting again and reading the scores that the journal holds."""

    def __init__(self, evaluate: Evaluate, journal: Path | None) -> None:
        self._evaluate = evaluate
        self._journal = journal
        self._known = _read_journal(journal) if journal and journal.exists() else {}

    def scores(self, wanted: Sequence[Values]) -> dict[Values, float]:
        unknown = [values for values in wanted if values not in self._known]
        for values, score in zip(unknown, self._evaluate([np.array(values) for values in unknown]), strict=True):
            self._known[values] = score
            if self._journal:
                with self._journal.open("a") as stream:
                    stream.write("\n" + json.dumps([values, score]))
        return {values: self._known[values] for values in wanted}


def _read_journal(journal: Path) -> dict[Values, float]:
    scores = {}
    for line in journal.read_text().splitlines():
        with suppress(json.JSONDecodeError):  # a kill can cut a line short
            values, score = json.loads(line)
            scores[tuple(values)] = score
    return scores

"""How a training run ended."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bluelight.evaluation.scores import Scores


@dataclass(frozen=True)
class Outcome:
    verdict: str  # promoted, refused, undecided, awaiting approval, passed (a trial), or unchanged (nothing new)
    sentence: str
    version: int
    run_id: str
    scores: "Scores"

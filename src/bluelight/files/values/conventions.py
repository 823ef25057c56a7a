"""What only a whole column can tell, such as the order of day and month, though it is parsed a batch at a time.

Each batch is first parsed by its own signs. Then the signs of all are added up, and any batch that had assumed
otherwise is parsed again.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from bluelight.errors import InputError

Answer = TypeVar("Answer")


class Signs(NamedTuple):
    counts: Mapping[Any, int]  # by sign, how often it is seen
    example: str | None = None  # the first cell that is in doubt


class _Question(NamedTuple):
    signs: Signs
    rule: Callable[[Signs], Any]
    assumed: Any


@dataclass
class Judge:
    """Answers the questions that arise in one batch of one column."""

    settled: Mapping[str, Any]  # by topic, the answer of the whole column, once it is known
    asked: dict[str, _Question] = field(default_factory=dict)

    def decide(self, topic: str, signs: Signs, rule: Callable[[Signs], Answer], *, meanwhile: Answer) -> Answer:
        """`rule` may refuse the signs. Since other batches may have better ones, the answer is then `meanwhile`."""
        try:
            answer = self.settled[topic] if topic in self.settled else rule(signs)
        except InputError:
            answer = meanwhile
        self.asked[topic] = _Question(signs, rule, answer)
        return answer

    def anywhere(self, topic: str, *, here: bool) -> bool:
        """Whether it is true of any batch."""
        return self.decide(topic, Signs({topic: int(here)}), lambda signs: signs.counts[topic] > 0, meanwhile=here)


class Conventions:
    """Of one table."""

    def __init__(self, columns: Iterable[str]) -> None:
        self._judges: dict[str, dict[int, Judge]] = {column: {} for column in columns}
        self._settled: dict[str, dict[str, Any]] = {column: {} for column in self._judges}

    def judge(self, column: str, batch: int) -> Judge:
        self._judges[column][batch] = Judge(self._settled[column])
        return self._judges[column][batch]

    def settle(self) -> set[int]:
        """Returns the batches to parse again. Signs may change with that, so none is refused until there are none."""
        misread = set()
        refusals = []
        for column in self._judges:
            for topic, questions in self._questions(column).items():
                rule = next(iter(questions.values())).rule
                try:
                    answer = rule(_added_up([question.signs for question in questions.values()]))
                except InputError as refusal:
                    refusals.append(refusal)
                    continue
                self._settled[column][topic] = answer
                misread |= {batch for batch, question in questions.items() if question.assumed != answer}
        if refusals and not misread:
            raise refusals[0]
        return misread

    def _questions(self, column: str) -> dict[str, dict[int, _Question]]:
        """By topic and batch."""
        questions: dict[str, dict[int, _Question]] = defaultdict(dict)
        for batch, judge in sorted(self._judges[column].items()):
            for topic, question in judge.asked.items():
                questions[topic][batch] = question
        return questions


def _added_up(by_batch: list[Signs]) -> Signs:
    counts: Counter[Hashable] = Counter()
    for signs in by_batch:
        counts.update(signs.counts)
    return Signs(counts, next((signs.example for signs in by_batch if signs.example is not None), None))

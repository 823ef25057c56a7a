"""A table whose columns have types already, a batch of rows at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pandas as pd

from bluelight.files import limits


@dataclass(frozen=True)
class Frames:
    headings: list[str]
    length: int
    read: Callable[[], Iterator[pd.DataFrame]]  # gives at least one frame

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "Frames":
        def read() -> Iterator[pd.DataFrame]:
            for start in range(0, max(1, len(frame)), limits.BATCH_ROWS):
                yield frame.iloc[start : start + limits.BATCH_ROWS]

        return cls([str(heading) for heading in frame.columns], len(frame), read)

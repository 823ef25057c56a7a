"""The base of every group of settings. Each group is one section of params.yaml."""

import difflib
from collections.abc import Iterable, Sequence

from pydantic import BaseModel, ConfigDict


class Settings(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True)


def closest(name: str, known: Sequence[str]) -> str:
    """The known name that is spelt most like `name`, however unlike it is."""
    return difflib.get_close_matches(name, known, n=1, cutoff=0)[0]


def require_among(given: Iterable[str], known: Sequence[str]) -> None:
    """For a validator of free-form keys or values."""
    for name in given:
        if name not in known:
            raise ValueError(f"{name} is not known; did you mean {closest(name, known)}?")

"""Counts as English."""

from collections.abc import Iterable


def counted(count: int, noun: str, plural: str | None = None) -> str:
    """As in 1 island and 1,200 islands."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def quoted(names: Iterable[object], *, most: int = 12) -> str:
    names = list(names)
    shown = ", ".join(repr(str(name)[:40]) for name in names[:most])
    return f"{shown} and {len(names) - most:,} more" if len(names) > most else shown

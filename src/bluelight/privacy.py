"""Messages end up in Prefect's records and in system logs, where no purge can reach them."""

import re

_FINE_DECIMALS = re.compile(r"(\d[.,]\d\d)\d{2,}")


def blur_positions(text: str) -> str:
    """Cut any long decimal in quoted cells to two places, which is about a kilometre."""
    return _FINE_DECIMALS.sub(r"\1...", text)

"""What the one-way codes of a layer or table mean. Some letters mean different things to different tools."""

import logging

import numpy as np
import pandas as pd

from bluelight.errors import InputError
from bluelight.files.columns import Column
from bluelight.network.lines import AGAINST, ALONG, BOTH_WAYS
from bluelight.network.settings import NetworkSettings

log = logging.getLogger(__name__)
CLOSED = 2
# pgRouting marks a direction that cannot be driven with a negative cost.
COST_FIELDS = (Column("cost", "text"), Column("reverse_cost", "text", aliases=("reverse_co",)))
_NAMED = {"along": ALONG, "against": AGAINST, "both": BOTH_WAYS, "closed": CLOSED}
_CODES: dict[str, float] = {
    **dict.fromkeys(("yes", "true", "1", "y", "ft", "forward", "+"), ALONG),
    **dict.fromkeys(("-1", "tf", "reverse", "reversed", "backward", "-"), AGAINST),
    **dict.fromkeys(("no", "false", "0", "n", "b", "both", "reversible", "alternating"), BOTH_WAYS),
    **dict.fromkeys(("", "unknown"), np.nan),
}
_FROM_AND_TO_CODES = {"f": ALONG, "t": AGAINST}


def directions_of(links: pd.DataFrame, settings: NetworkSettings, *, from_and_to: bool, source: str) -> pd.Series:
    """NaN where the file does not say. `from_and_to` is for a kind of file in which F and T are known to mean those."""
    if "cost" in links and "reverse_cost" in links and "one_way" not in settings.columns:
        by_cost = _by_cost(links)
        if "one_way" not in links or by_cost.any():
            return by_cost
    if "one_way" not in links:
        log.warning(
            f"{source}: gives no one-ways (OS Open Roads has none), so every street is two-way. A column can "
            "be named under network.columns."
        )
        return pd.Series(np.nan, index=links.index)
    codes = links.one_way.fillna("").str.lower().str.removesuffix(".0")
    own = {code.lower(): _NAMED[meaning] for code, meaning in settings.one_way_codes.items()}
    known = _codes_in_context(set(codes.unique()), from_and_to=from_and_to) | own
    unknown = codes[~codes.isin(known)]
    if len(unknown):
        code = unknown.iloc[0]
        raise InputError(
            f"{source}: the one-way code {code!r} is unknown or ambiguous. Map each code under network.one_way_codes "
            f"to along, against, both or closed, as in {{{code!r}: along}}."
        )
    return codes.map(known).astype(float)


def _by_cost(links: pd.DataFrame) -> pd.Series:
    along, against = (~links[field.name].fillna("").str.startswith("-") for field in COST_FIELDS)
    return pd.Series(np.select([along & against, along, against], [BOTH_WAYS, ALONG, AGAINST], CLOSED), links.index)


def _codes_in_context(codes: set[str], *, from_and_to: bool) -> dict[str, float]:
    known = dict(_CODES)
    # F and T could stand for false and true. Beside B, for both, they mean from and to.
    if from_and_to or "b" in codes:
        known |= _FROM_AND_TO_CODES
    # Beside FT and TF, ArcGIS's N means no travel. It means not one-way only if nothing else does.
    if codes & {"ft", "tf"} and codes & {"", "b", "both"} and "y" not in codes:
        known["n"] = CLOSED
    return known

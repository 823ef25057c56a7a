"""Reconcile a file's node ids with the way in which its lines are drawn."""

import logging

import numpy as np
import pandas as pd

from bluelight.arrays import Bools, Floats, Ints, totals
from bluelight.errors import InputError
from bluelight.words import counted

log = logging.getLogger(__name__)
_AGREE_M = 0.5
_MAX_SPREAD_M = 50  # the ends at one junction may be drawn a road's width apart
_LINES_ASKED = 8  # at each node


def drawn_backwards(lines: pd.DataFrame, ends_xy: Floats, *, source: str) -> Bools:
    """By line, whether it is drawn from its `to_node`. `ends_xy` has each line's first point, and then each last."""
    node, ids = pd.factorize(pd.concat([lines.from_node, lines.to_node]))
    if _spread_m(node, ends_xy).max() <= _AGREE_M:
        return np.zeros(len(lines), dtype=bool)
    other_ends_xy = np.roll(ends_xy, len(lines), axis=0)
    backwards = _misfit_m(node, other_ends_xy, ends_xy) < _misfit_m(node, ends_xy, ends_xy) - _AGREE_M
    spread_m = _spread_m(node, np.where(np.tile(backwards, 2)[:, None], other_ends_xy, ends_xy))
    if spread_m.max() > _MAX_SPREAD_M:
        raise InputError(
            f"{source}: the lines disagree with their node ids. Those at node {ids[spread_m.argmax()]} end "
            f"{spread_m.max():,.0f} m apart. Mend the ids, or remove those columns, so that lines join where they meet."
        )
    if backwards.any():
        log.warning(
            f"{source}: from_node is at the far end of {counted(backwards.sum(), 'line')}. One-way codes are taken to "
            "run from from_node to to_node."
        )
    return backwards


def _spread_m(node: Ints, ends_xy: Floats) -> Floats:
    """By node, how far apart its ends lie."""
    by_node = pd.DataFrame(ends_xy).groupby(node)
    return np.linalg.norm(by_node.max() - by_node.min(), axis=1)


def _misfit_m(node: Ints, supposed_xy: Floats, ends_xy: Floats) -> Floats:
    """By line, how far its nodes would lie from the other lines that name them, if they were at `supposed_xy`."""
    line_count = len(node) // 2
    ends = pd.DataFrame({"node": node, "end": np.arange(len(node)), "line": np.tile(np.arange(line_count), 2)})
    pairs = ends.merge(ends.groupby("node").head(_LINES_ASKED), on="node", suffixes=("", "_other"))
    pairs = pairs[pairs.line != pairs.line_other]
    other = pairs.line_other.to_numpy()
    to_first_m, to_last_m = (
        np.linalg.norm(supposed_xy[pairs.end] - ends_xy[end], axis=1) for end in (other, other + line_count)
    )
    return totals(pairs.line.to_numpy(), np.minimum(to_first_m, to_last_m), line_count)

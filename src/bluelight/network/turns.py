"""Every way to pass from one link to the next. Turn bans do not bind a vehicle on blue lights."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bluelight.arrays import Bools, Floats, Ints, firsts, group_by, owners, spans
from bluelight.kernels import lean_kernel


@dataclass(frozen=True, eq=False)
class Turns:
    first: Ints  # the turns out of link i are first[i] to first[i + 1]
    from_link: Ints
    to_link: Ints
    angle_deg: Floats  # -180 to 180, positive to the right
    is_u_turn: Bools

    def find(self, from_link: Ints, to_link: Ints) -> Ints:
        """The turn between each pair of links; -1 where there is none."""
        found = np.full(len(from_link), -1)
        _find_turns(self.first, self.to_link, _LinkPairs(from_link.astype(np.int64), to_link.astype(np.int64)), found)
        return found


class _LinkPairs(NamedTuple):
    from_link: Ints
    to_link: Ints


def build_turns(*, link_from: Ints, link_to: Ints, reverse: Ints, leaving_deg: Floats, arriving_deg: Floats) -> Turns:
    """`leaving_deg` is each link's bearing at its start, and `arriving_deg` its bearing at its end."""
    first_exit, exits = group_by(link_from, int(link_to.max()) + 1)
    turn_counts = np.diff(first_exit)[link_to]
    first = firsts(turn_counts)
    from_link = owners(first)
    to_link = exits[spans(first_exit[link_to], turn_counts)]
    angle_deg = (leaving_deg[to_link] - arriving_deg[from_link] + 180) % 360 - 180
    return Turns(first, from_link, to_link, angle_deg, is_u_turn=reverse[from_link] == to_link)


@lean_kernel
def _find_turns(first_turn: Ints, turn_to: Ints, pairs: _LinkPairs, found: Ints) -> None:
    link_count = len(first_turn) - 1
    for pair in range(len(found)):
        link = pairs.from_link[pair]
        if 0 <= link < link_count:
            for turn in range(first_turn[link], first_turn[link + 1]):
                if turn_to[turn] == pairs.to_link[pair]:
                    found[pair] = turn

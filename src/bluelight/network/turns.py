"""Every way to pass from one link to the next. Turn bans do not bind a vehicle on blue lights."""

from dataclasses import dataclass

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
        _find(self.first, self.to_link, from_link.astype(np.int64), to_link.astype(np.int64), found)
        return found


def build_turns(link_from: Ints, link_to: Ints, reverse: Ints, leaving_deg: Floats, arriving_deg: Floats) -> Turns:
    first_out, out_links = group_by(link_from, int(link_to.max()) + 1)
    counts = np.diff(first_out)[link_to]
    first = firsts(counts)
    from_link, to_link = owners(first), out_links[spans(first_out[link_to], counts)]
    angle_deg = (leaving_deg[to_link] - arriving_deg[from_link] + 180) % 360 - 180
    return Turns(first, from_link, to_link, angle_deg, reverse[from_link] == to_link)


@lean_kernel
def _find(first: Ints, turn_to: Ints, from_link: Ints, to_link: Ints, found: Ints) -> None:
    for pair in range(len(from_link)):
        if 0 <= from_link[pair] < len(first) - 1:
            for turn in range(first[from_link[pair]], first[from_link[pair] + 1]):
                if turn_to[turn] == to_link[pair]:
                    found[pair] = turn

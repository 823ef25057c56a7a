"""Which fixes are joined, and where a journey breaks."""

import numpy as np
import pytest
from helpers import STREET
from matching.scenes import ALONG, COMB, match


@pytest.mark.parametrize(
    ("gap_s", "statuses"),
    [(150, ["ok"]), (60, ["ok"]), (5, ["ok", "resumed: too far"]), (1500, ["ok", "resumed: no route fits the time"])],
)
def test_a_tunnel_is_bridged_only_if_the_timing_fits(tmp_path, gap_s, statuses):
    before = [(x, 0) for x in range(50, 501, 150)]
    after = [(x, 0) for x in range(2450, 2901, 150)]
    times_s = np.cumsum([0, 15, 15, 15, gap_s, 15, 15, 15])
    parts = match(tmp_path, COMB, before + after, times_s=times_s).parts()
    assert [status[: len(start)] for status, start in zip(parts.status, statuses, strict=True)] == statuses
    assert parts.length_m.sum() == (2850 if len(statuses) == 1 else 900)


def test_fixes_that_cannot_be_joined_give_parts_with_a_reason(tmp_path):
    banks = [([(0, 0), (700, 0)], STREET), ([(800, 0), (1500, 0)], STREET)]
    parts = match(tmp_path, banks, ALONG).parts()
    assert parts.length_m.tolist() == [600, 600]
    assert parts.status.tolist() == ["ok", "resumed: no plausible route from the fix before it"]


@pytest.mark.parametrize(("moved_m", "parts"), [(300, 1), (900, 2)])
def test_a_sparse_feed_may_move_a_little_around_a_silent_halt(tmp_path, moved_m, parts):
    before = [(x, 0) for x in (100, 400, 700, 1000)]
    after = [(x + moved_m, 0) for x in (1000, 1300, 1600, 1900)]
    matched = match(tmp_path, COMB, before + after, times_s=[0, 60, 120, 180, 1500, 1560, 1620, 1680])
    assert len(matched.parts()) == parts
    assert (matched.fixes().status == "matched").all()


def test_one_fix_a_minute_on_a_motorway(tmp_path):
    bends = [(x, 400 * (x // 1000 % 2)) for x in range(0, 12_001, 1000)]
    stubs = [([(x, y), (x, y + 80)], STREET) for x, y in bends]
    ways = [(bends, {"highway": "motorway"}), *stubs]
    parts = match(tmp_path, ways, bends[::2], times_s=60 * np.arange(7)).parts()
    assert parts.length_m.tolist() == pytest.approx([12 * np.hypot(1000, 400)], abs=1)


def test_a_speed_over_the_limit_is_believed_if_it_is_kept_up(tmp_path):
    points = [(1000 * step, 0) for step in range(8)]
    assert match(tmp_path, [([(0, 0), (8000, 0)], {"highway": "motorway"})], points).parts().length_m.tolist() == [7000]

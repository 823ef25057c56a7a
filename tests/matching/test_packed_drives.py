from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from bluelight.avls import chunks
from bluelight.matching.drives import Drives, drives_writer
from bluelight.matching.packed_drives import PackedDrives


@pytest.fixture(scope="module")
def mixed(drives, network):
    """With legs against one-way streets, and journeys that have no legs."""
    link = drives.routes.link.copy()
    link[::7] = network.link_count + link[::7] % 3
    against = replace(drives, routes=replace(drives.routes, link=link))
    no_legs = Drives.without_routes(drives.journeys[:3])
    return Drives.join([no_legs, against[:40], no_legs, against[40:], no_legs])


def assert_same(unpacked, drives):
    pd.testing.assert_frame_equal(unpacked.journey_table(), drives.journey_table())
    legs, expected = unpacked.leg_table(), drives.leg_table()
    np.testing.assert_allclose(legs.pop("entry_s"), expected.pop("entry_s"), atol=0.0005)
    pd.testing.assert_frame_equal(legs, expected, check_exact=True)


def test_any_rows_unpack_as_they_were(mixed, network):
    packed = PackedDrives.join([PackedDrives.of(mixed[:20], network), PackedDrives.of(mixed[20:], network)])
    rng = np.random.default_rng(0)
    repeating = rng.integers(len(mixed), size=200)
    for rows in (slice(None), slice(0), slice(2), repeating, rng.random(len(mixed)) < 0.5):
        assert_same(packed[rows], mixed[rows])
    assert_same(packed.sample(9, np.random.default_rng(1)), mixed.sample(9, np.random.default_rng(1)))


def test_only_legs_that_drive_part_of_a_link_keep_their_offsets(drives, network):
    is_part = drives.routes.leg_m < network.length_m[drives.routes.link]
    assert PackedDrives.of(drives, network).routes.cut_leg.tolist() == np.flatnonzero(is_part).tolist()


def test_drives_saved_in_batches_load_packed_though_chunks_cut_through_journeys(mixed, network, tmp_path, monkeypatch):
    monkeypatch.setattr(chunks, "CHUNK_ROWS", 101)
    with drives_writer(tmp_path) as write:
        for rows in (slice(3), slice(3, 50), slice(50, None)):
            write(mixed[rows])
    assert_same(Drives.load(tmp_path), mixed)
    assert_same(PackedDrives.load(tmp_path, network)[:], mixed)


def test_drives_with_no_legs_at_all_load_packed(mixed, network, tmp_path):
    mixed[:3].save(tmp_path)
    assert_same(PackedDrives.load(tmp_path, network)[:], mixed[:3])

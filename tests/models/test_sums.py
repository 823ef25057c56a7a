import numpy as np

from bluelight.models.sums import SpeedSums


def test_months_add_up(drives):
    def sums(part, vehicles=("AEU", "FRU")):
        return SpeedSums.of_drives(part, timezone="UTC", vehicles=vehicles)

    merged = sums(drives[:100]).plus(sums(drives[100:], ("FRU", "AEU")).renumbered(("FRU", "AEU"), ("AEU", "FRU")))
    assert merged.key.tolist() == sums(drives).key.tolist()
    np.testing.assert_allclose(merged.seconds, sums(drives).seconds, rtol=1e-5)

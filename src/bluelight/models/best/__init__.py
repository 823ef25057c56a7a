"""The `best` method: learned route choice, pooled speeds, a boosted correction and calibrated intervals."""

"""Measurements, beside the peers. Run them with `make benchmarks`, on an idle machine."""

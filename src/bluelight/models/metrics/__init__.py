"""Speed metrics: seconds per link, by vehicle type and hour. Metrics I to V are from Poulton 2019, chapter 6.

Each metric is a module with a function `build(source: MetricSource) -> Metric`, and is registered in `models/names.py`.
"""

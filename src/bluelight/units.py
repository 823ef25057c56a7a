"""Conversions. Inside Bluelight, lengths are metres, times seconds and speeds metres a second."""

MPS_PER_MPH = 0.44704
MPS_PER_KMH = 1 / 3.6
SECONDS_PER_DAY = 86_400
HOURS_PER_WEEK = 168

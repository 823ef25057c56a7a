"""The parameters that the paper publishes, in its Tables 1, 3, 4 and 6."""

from bluelight.planning.trips.curves import StopTimes, TravelCurve
from bluelight.planning.trips.demand import Demand

TRIPS_PER_MONTH = {"sps": 294.1, "sphs": 629.4}
DEMAND_BY_CELL_M = {
    500: Demand(cell_m=500, power=(0.080, 1.103), linear=(0.145, -0.198)),
    1000: Demand(cell_m=1000, power=(0.019, 1.278), linear=(0.138, -5.751)),
    1500: Demand(cell_m=1500, power=(0.009, 1.351), linear=(0.139, -14.539)),
    2000: Demand(cell_m=2000, power=(0.006, 1.369), linear=(0.136, -23.532)),
}
TRAVEL_CURVES = {
    "sps_sp": TravelCurve(a=0.0009, b=4.1949, c=0.1309, d0=9471),
    "sps_ps": TravelCurve(a=0.0009, b=11.3793, c=0.4603, d0=678),
    "sphs_sp": TravelCurve(a=0.0008, b=4.8589, c=0.1262, d0=5745),
    "sphs_ph": TravelCurve(a=0.0015, b=-9.0302, c=0.1956, d0=28239),
    "sphs_hs": TravelCurve(a=0.0012, b=-1.1298, c=0.1564, d0=19554),
}
STOP_TIMES = {
    "sps_sp": StopTimes(p=0.19, rate_1=0.59, shape_1=1, rate_2=0.14, shape_2=4),
    "sphs_sp": StopTimes(p=0.21, rate_1=0.54, shape_1=1, rate_2=0.2, shape_2=4),
    "sphs_ph": StopTimes(p=0.29, rate_1=0.04, shape_1=1, rate_2=0.22, shape_2=3),
}

"""The nine road types of Poulton 2019, Table 4.1."""

from enum import IntEnum


class RoadType(IntEnum):
    MOTORWAY = 0
    A_ROAD = 1
    B_ROAD = 2
    MINOR_ROAD = 3
    LOCAL_STREET = 4
    ALLEY = 5
    PEDESTRIANISED = 6
    PRIVATE_PUBLIC = 7
    PRIVATE_RESTRICTED = 8


ROAD_TYPE_NAMES = tuple(road_type.name.lower() for road_type in RoadType)

"""What a reply says about a road: its name, its nodes and its bearings."""

import numpy as np

from bluelight.arrays import Floats, Ints
from bluelight.models.model import Model
from bluelight.models.public_holidays import country_of
from bluelight.network.geometry import Poses
from bluelight.network.snapping import Usable

_DRIVE_ON_THE_LEFT = frozenset(
    [
        "AG",
        "AI",
        "AU",
        "BB",
        "BD",
        "BM",
        "BN",
        "BS",
        "BT",
        "BW",
        "CK",
        "CY",
        "DM",
        "FJ",
        "FK",
        "GB",
        "GD",
        "GG",
        "GY",
        "HK",
        "ID",
        "IE",
        "IM",
        "IN",
        "JE",
        "JM",
        "JP",
        "KE",
        "KI",
        "KN",
        "KY",
        "LC",
        "LK",
        "LS",
        "MO",
        "MS",
        "MT",
        "MU",
        "MV",
        "MW",
        "MY",
        "MZ",
        "NA",
        "NP",
        "NR",
        "NU",
        "NZ",
        "PG",
        "PK",
        "SB",
        "SC",
        "SG",
        "SH",
        "SR",
        "SZ",
        "TC",
        "TH",
        "TL",
        "TO",
        "TT",
        "TV",
        "TZ",
        "UG",
        "VC",
        "VG",
        "VI",
        "WS",
        "ZA",
        "ZM",
        "ZW",
    ]
)
_BEARING_AT_M = 5  # from a junction; the very first metres often bend into it


class Streets:
    """Links here are those of `with_contraflow`, since a matched route may use them."""

    def __init__(self, model: Model) -> None:
        self.network = network = model.network.with_contraflow
        self.legal_links = model.network.link_count
        self.country = country_of(model.timezone)
        self.driving_side = "left" if self.country in _DRIVE_ON_THE_LEFT else "right"
        self.connected = Usable.of(model.network, model.network.mainland.inbound | model.network.mainland.outbound)
        lat, lon = network.continuous_degrees
        self.lon_lat = np.column_stack([lon, lat])
        links = np.arange(network.link_count)
        inside_m = np.minimum(_BEARING_AT_M, network.length_m / 2)
        self.leaving_deg = bearings_deg(network.poses(links, inside_m))
        self.arriving_deg = bearings_deg(network.poses(links, network.length_m - inside_m))
        self._names = [*network.names.tolist(), ""]
        self._name_id = np.where(network.name_id < len(network.names), network.name_id, -1)

    def name(self, link: int) -> str:
        return self._names[self._name_id[link]]

    def names(self, links: Ints) -> list[str]:
        """Empty where the road file gave none, and in a model of format 3 or earlier."""
        return [self._names[name_id] for name_id in self._name_id[links].tolist()]


def bearings_deg(poses: Poses) -> Ints:
    degrees: Floats = np.degrees(np.arctan2(poses.east, poses.north))
    return (degrees.round() % 360).astype(np.int16)

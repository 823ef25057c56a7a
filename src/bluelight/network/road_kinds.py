"""The kinds of road that matter where a trip starts or ends. Each is a bit, so that a set of kinds is one number."""

STREET = 1  # any road that addresses stand on
MOTORWAY = 2  # or another road with the same rules; above ground, or raised
BRIDGE = 4
TUNNEL = 8
ANY_KIND = STREET | MOTORWAY | BRIDGE | TUNNEL
UNSTATED = 0

# What a user may say that a place is on. A motorway may run in a tunnel, and a bridge may carry a motorway.
KINDS_OF_WORD = {"street": STREET, "motorway": MOTORWAY | TUNNEL, "bridge": BRIDGE | MOTORWAY, "tunnel": TUNNEL}

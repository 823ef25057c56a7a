"""The dispatch policies that can be asked for by name. This imports nothing, since `--help` reads it."""

# Each is MODULE:Class. The class takes no arguments, and is a `Policy`, or a `PolicyTuner` if it must learn first.
POLICIES = {
    "nearest": "bluelight.planning.simulation.policies:Nearest",
    "quickest": "bluelight.planning.simulation.policies:Quickest",
    "card": "bluelight.planning.simulation.tuners:CardTuner",
}

"""From a trained model to a champion: the evidence, the gate, alerts and status."""

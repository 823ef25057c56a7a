"""Starting things: flows, the schedule, servers, and the reproduction of a run."""

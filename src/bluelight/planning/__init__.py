"""Coverage, base siting, synthetic trips and dispatch simulation, on the learned travel times."""

"""MLflow: its store, the registry, a run's record, and the served model."""

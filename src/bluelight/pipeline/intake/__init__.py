"""Making a workspace, and taking roads, logs and other tables into it."""

"""The folder, its params, its record of raw files, and its format."""

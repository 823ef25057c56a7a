"""What solves the siting models: searches that find good plans, and bounds that say how good they are."""

"""Speeds, route choice, tuners and ETAs, and the saved model that holds them."""

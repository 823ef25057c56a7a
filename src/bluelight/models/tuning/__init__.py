"""Tuning the route-choice model: cost forms, objectives and tuners, each behind one interface."""

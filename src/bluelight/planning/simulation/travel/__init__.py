"""Drives between exact places, on the routes and in the times that `predict` gives.

`planner` prepares a model for it. The kernels in `ranking` choose vehicles and hospitals, and those in `motion` move
vehicles. They find and time routes with `drives`, whose `guided_search` the `landmarks` steer.
"""

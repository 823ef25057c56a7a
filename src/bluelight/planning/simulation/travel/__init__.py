"""Drives between exact places, on the routes and in the times that `predict` gives.

`planner` prepares a model for it, and the kernels in `fleet` rank, send and move vehicles. They find routes with
`guided_search`, which the `landmarks` steer, and time them with `drives`.
"""

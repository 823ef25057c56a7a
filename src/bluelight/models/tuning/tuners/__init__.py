"""Derivative-free tuners. Each is a module with a function `tune(problem: Problem) -> None`.

This module imports nothing, since the settings read the names from it.
"""

# The name in params.yaml, and the module.
TUNERS = {
    "nelder-mead": "nelder_mead",
    "cpso": "swarm",
    "tpe": "tpe",
    "cma-es": "cma_es",
}

"""From what a user gives as `--policy` to the policy itself."""

import pkgutil
import runpy
from importlib import import_module
from pathlib import Path
from typing import Any

from bluelight.errors import InputError
from bluelight.files.archives import require_file
from bluelight.planning.simulation.names import POLICIES
from bluelight.planning.simulation.policies import Policy
from bluelight.planning.simulation.tuners import PolicyTuner


def load_policy(name: str) -> Policy | PolicyTuner:
    """`name` is a registered one, or a user's own as FILE.py:Class or MODULE:Class."""
    if name in POLICIES:
        registered_class = pkgutil.resolve_name(POLICIES[name])
        return registered_class()
    place, _, class_name = name.rpartition(":")
    if not place:
        *others, last = POLICIES
        raise InputError(
            f"there is no policy {name!r}. Choose {', '.join(others)} or {last}, or give your own as FILE.py:Class."
        )
    try:
        own_class = _names_in(place).get(class_name)
    except ModuleNotFoundError as error:
        raise InputError(f"{name}: {error}.") from None
    if not (isinstance(own_class, type) and issubclass(own_class, Policy)):
        raise InputError(f"{place}: has no subclass of bluelight.Policy named {class_name}.")
    return own_class()


def _names_in(place: str) -> dict[str, Any]:
    if place.endswith(".py"):
        require_file(Path(place))
        return runpy.run_path(place)
    return vars(import_module(place))

"""A program written against a release must keep working, so nothing may leave the public surface.

Run this file as a script to add what is new to the list.
"""

import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import click
from pydantic import BaseModel

import bluelight
from bluelight.cli import main

LISTED = Path(__file__).parent / "fixtures" / "public-surface.txt"


def surface():
    """One line for each name, argument, field, command, flag, choice and param."""
    from bluelight.pipeline.workspace.params import Params, flatten

    lines = {f"param {key}" for key in flatten(Params().model_dump())}
    lines |= set(command_lines(main, "bluelight"))
    for name in bluelight.__all__:
        lines |= set(python_lines(getattr(bluelight, name), f"bluelight.{name}"))
    for module in ("bluelight.flows.retrain", "bluelight.flows.planning"):
        for name, value in vars(import_module(module)).items():
            if type(value).__name__ == "Flow":
                lines |= set(python_lines(value.fn, f"{module}.{name}"))
            elif name.endswith("Job"):
                lines |= {f"{module}.{name}.{field}" for field in value.model_fields}
    return lines


def command_lines(command, path):
    yield path
    for parameter in command.params:
        for flag in parameter.opts if isinstance(parameter, click.Option) else []:
            yield f"{path} {flag}"
            yield from (f"{path} {flag} {choice}" for choice in getattr(parameter.type, "choices", []))
    for name, subcommand in getattr(command, "commands", {}).items():
        yield from command_lines(subcommand, f"{path} {name}")


def python_lines(value, path):
    yield path
    if not inspect.isclass(value):
        yield from argument_lines(value, path)
    elif issubclass(value, BaseModel):
        yield from (f"{path}.{field}" for field in value.model_fields)
    elif not issubclass(value, Exception):
        yield from argument_lines(value, path)
        if dataclasses.is_dataclass(value):
            yield from (f"{path}.{field.name}" for field in dataclasses.fields(value))
        for name, member in inspect.getmembers(value):
            if not name.startswith("_"):
                yield from python_lines(member, f"{path}.{name}") if callable(member) else [f"{path}.{name}"]


def argument_lines(function, path):
    """An argument may not move, or lose its default."""
    for position, (name, parameter) in enumerate(inspect.signature(function).parameters.items()):
        yield f"{path}({name})"
        if parameter.kind == parameter.POSITIONAL_OR_KEYWORD:
            yield f"{path}({name}) at {position}"
        if parameter.default is not parameter.empty:
            yield f"{path}({name}) is optional"


def test_nothing_has_left_the_public_surface():
    assert sorted(set(LISTED.read_text().splitlines()) - surface()) == []


def test_all_of_the_public_surface_is_listed():
    assert sorted(surface() - set(LISTED.read_text().splitlines())) == []


if __name__ == "__main__":
    listed = set(LISTED.read_text().splitlines()) if LISTED.exists() else set()
    LISTED.write_text("\n".join(sorted(listed | surface())) + "\n")

"""From a command's options to a job, and from the job to its summary on the terminal."""

from typing import TYPE_CHECKING, Any, TypeVar

import click

from bluelight.errors import InputError

if TYPE_CHECKING:
    from bluelight.pipeline.jobs.base import Job
    from bluelight.settings import Settings

Built = TypeVar("Built", bound="Settings")


def build(settings_class: type[Built], **options: Any) -> Built:
    """A job, or a group of its settings. An option that was not given leaves its field at the default."""
    from pydantic import ValidationError

    given = {name: value for name, value in options.items() if value not in (None, ())}
    try:
        return settings_class(**given)
    except ValidationError as error:
        first = error.errors()[0]
        raise InputError(f"{first['loc'][-1]}: {first['msg']}.") from None


def take_group(settings_class: type[Built], options: dict[str, Any]) -> Built:
    """Build a group of settings, and remove from `options` the ones that went into it."""
    taken = {name: options.pop(name) for name in settings_class.model_fields if name in options}
    return build(settings_class, **taken)


def run_and_report(job: "Job", *, track: bool) -> None:
    from bluelight.pipeline.launch.flows import run_job

    click.echo(run_job(job, track=track).summary, err=True)

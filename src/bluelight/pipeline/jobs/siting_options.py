"""Options of the locate job that do not go together. None is ignored in silence."""

import logging
from typing import TYPE_CHECKING

from bluelight.errors import InputError

if TYPE_CHECKING:
    from bluelight.pipeline.jobs.siting import LocateJob

log = logging.getLogger(__name__)
_GENERATING = ("start", "days", "calls_per_day")
SIMULATION_OPTIONS = ("calls", *_GENERATING, "trip_model_file", "hospitals", "population", "replications", "seed")
_FOR_A_MODEL = ("candidates", "grid_m", "demand", "population", "periods", "vehicle_type", "network", "model", "method")
_FLAGS = {"trip_model_file": "--trip-model", "periods": "--depart", "model": "--version"}


def check_options(job: "LocateJob") -> None:
    _refuse_what_cannot_be_done(job)
    if job.costs:
        _warn_of_unused(_given(job, *_FOR_A_MODEL), "--costs gives the sites, the demand and the costs")
    if not job.simulates:
        unused = [name for name in _given(job, *SIMULATION_OPTIONS) if name != "population"]
        if job.demand and job.population and not job.costs:
            unused.append("population")
        _warn_of_unused(unused, "calls are simulated only for mexclp on a model, with --improve or without --busy")
    else:
        if job.calls:
            unused = _given(job, *_GENERATING) + (_given(job, "population") if job.demand else [])
            _warn_of_unused(unused, "--calls gives the calls")
        if not job.improve:
            _warn_of_unused(_given(job, "replications"), "the busy share comes from one replication")
    siting = job.siting
    if siting.model != "lscp-ts":
        changed = list(siting.model_dump(include={"acceptable_kmh", "theta"}, exclude_defaults=True))
        _warn_of_unused(_given(job, "speeds") + changed, "only lscp-ts allows for speeds")
    if siting.max_per_site and siting.model not in ("lscp-ts", "mexclp"):
        _warn_of_unused(["max_per_site"], f"{siting.model} puts one vehicle at each site")


def _refuse_what_cannot_be_done(job: "LocateJob") -> None:
    is_mexclp = job.siting.model == "mexclp"
    if job.improve and not is_mexclp:
        raise InputError(f"--improve is for mexclp, not {job.siting.model}. Use --model mexclp with --vehicles.")
    if job.improve and job.costs:
        raise InputError("--improve simulates drives, which a cost table cannot give. Leave out --costs.")
    if job.improve and len(set(job.periods)) > 1:
        raise InputError("--improve finds one plan for all the hours of the calls. Give --depart at most once.")
    if is_mexclp and job.costs and job.siting.busy is None:
        raise InputError("with --costs, mexclp needs --busy: the share of the time that a vehicle is not free.")
    if is_mexclp and job.siting.vehicles is None:  # before the slow work
        raise InputError("mexclp needs --vehicles, the number to place. It takes no --sites.")


def _given(job: "LocateJob", *names: str) -> list[str]:
    return list(job.model_dump(include=set(names), exclude_defaults=True))


def _warn_of_unused(names: list[str], reason: str) -> None:
    if names:
        flags = ", ".join(_FLAGS.get(name, f"--{name.replace('_', '-')}") for name in names)
        log.warning(f"{flags} {'is' if len(names) == 1 else 'are'} not used, since {reason}.")

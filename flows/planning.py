"""The planning flows. Each does one job, and logs its inputs, model version, figures and picture to MLflow."""

from prefect import Flow, flow, task
from prefect.cache_policies import NO_CACHE

from bluelight.pipeline.jobs.base import Job, Result
from bluelight.pipeline.jobs.coverage import CoverageJob, IsochroneJob, RankJob
from bluelight.pipeline.jobs.questions import SizeJob, WhatIfJob
from bluelight.pipeline.jobs.simulation import SimulateJob
from bluelight.pipeline.jobs.siting import LocateJob
from bluelight.pipeline.jobs.trip_models import FitTripsJob, GenerateTripsJob, ValidateTripsJob


@task(task_run_name="work", cache_policy=NO_CACHE)
def work(job: Job) -> Result:
    return job.run()


@task(task_run_name="register", cache_policy=NO_CACHE)
def register(job: Job, result: Result) -> str:
    return job.log(result)


def _flow_for(job_class: type[Job]) -> Flow[..., Result]:
    def run(job: Job) -> Result:
        result: Result = work(job)
        register(job, result)
        return result

    # Prefect checks a flow's argument by its annotation, and a deployment finds the flow by its function's name.
    run.__annotations__["job"] = job_class
    run.__name__ = run.__qualname__ = job_class.name.replace("-", "_")
    return flow(run)


isochrone = _flow_for(IsochroneJob)
coverage = _flow_for(CoverageJob)
rank = _flow_for(RankJob)
locate = _flow_for(LocateJob)
trips_fit = _flow_for(FitTripsJob)
trips_generate = _flow_for(GenerateTripsJob)
trips_validate = _flow_for(ValidateTripsJob)
simulate = _flow_for(SimulateJob)
size = _flow_for(SizeJob)
what_if = _flow_for(WhatIfJob)

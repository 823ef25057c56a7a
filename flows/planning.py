"""The planning flows. Each does one job, and logs its inputs, model version, figures and picture to MLflow."""

from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from bluelight.pipeline.jobs.base import Job, Result
from bluelight.pipeline.jobs.coverage import CoverageJob, IsochroneJob, RankJob
from bluelight.pipeline.jobs.simulation import SimulateJob
from bluelight.pipeline.jobs.siting import LocateJob
from bluelight.pipeline.jobs.trips import FitTripsJob, GenerateTripsJob, ValidateTripsJob


@task(task_run_name="work", cache_policy=NO_CACHE)
def work(job: Job) -> Result:
    return job.run()


@task(task_run_name="register", cache_policy=NO_CACHE)
def register(job: Job, result: Result) -> str:
    return job.log(result)


def _tracked(job: Job) -> Result:
    result: Result = work(job)
    register(job, result)
    return result


@flow
def isochrone(job: IsochroneJob) -> Result:
    return _tracked(job)


@flow
def coverage(job: CoverageJob) -> Result:
    return _tracked(job)


@flow
def rank(job: RankJob) -> Result:
    return _tracked(job)


@flow
def locate(job: LocateJob) -> Result:
    return _tracked(job)


@flow
def trips_fit(job: FitTripsJob) -> Result:
    return _tracked(job)


@flow
def trips_generate(job: GenerateTripsJob) -> Result:
    return _tracked(job)


@flow
def trips_validate(job: ValidateTripsJob) -> Result:
    return _tracked(job)


@flow
def simulate(job: SimulateJob) -> Result:
    return _tracked(job)

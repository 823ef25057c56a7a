"""Gather, from what the stages wrote, all that a reviewer is shown of a new model."""

import numpy as np
import pandas as pd

from bluelight.avls.dispatch import call_flow
from bluelight.avls.journeys import among
from bluelight.evaluation.comparison import Comparison
from bluelight.evaluation.drift import ChampionMae, find_drift
from bluelight.evaluation.report.evidence import Evidence, Findings
from bluelight.evaluation.scores import scored_journeys
from bluelight.files.areas import read_areas
from bluelight.files.atomic import read_json
from bluelight.models.storage import load_without_best
from bluelight.network.roads import saved_crs
from bluelight.pipeline.dag.funnel import month_facts, whole_funnel
from bluelight.pipeline.intake.parts import dispatch_table
from bluelight.pipeline.workspace.catalogue import Catalogue
from bluelight.pipeline.workspace.folder import Workspace
from bluelight.pipeline.workspace.params import Params


def gather_evidence(
    workspace: Workspace,
    params: Params,
    results: pd.DataFrame,
    comparison: Comparison,
    *,
    verdict: str,
    champion_mae_s: ChampionMae | None,
) -> Evidence:
    months = month_facts(workspace)
    measures = {month: facts["measures"] for month, facts in months.items()}
    span_s = Catalogue.load(workspace).span_s
    refit = read_json(workspace.refit_record_file)
    sentence = f"{verdict.capitalize()}: {comparison.reason}."
    if "held_back" in refit:
        sentence += f" It has not learned from the held-out journeys: {refit['held_back']}."
    return Evidence(
        **vars(gather_findings(workspace, params, results)),
        verdict=sentence,
        refit=refit,
        comparison=comparison,
        model=load_without_best(workspace.model_folder),
        split=read_json(workspace.split_file),
        months=months,
        funnel=whole_funnel(workspace),
        journey_checks=read_json(workspace.journey_checks_file),
        drift=find_drift(measures, params.drift, champion_mae_s=champion_mae_s, span_s=span_s),
        snapped=np.load(workspace.training_folder / "snapped.npy"),
        label=params.report.label,
    )


def gather_findings(workspace: Workspace, params: Params, results: pd.DataFrame) -> Findings:
    return Findings(
        results=scored_journeys(results),
        scores=read_json(workspace.scores_file),
        trials=pd.read_csv(workspace.trials_file),
        tuning=params.tuning,
        districts=read_areas(workspace.root / params.report.districts) if params.report.districts else {},
        call_flow=_newest_call_flow(workspace, params),
        centre_lat_lon=params.report.centre_lat_lon,
        crs=saved_crs(workspace.network_file),
    )


def _newest_call_flow(workspace: Workspace, params: Params) -> pd.DataFrame:
    incidents = _newest_incidents(workspace)
    if "category" in incidents:
        incidents = incidents[among(incidents.category, params.selection.categories)]
    return call_flow(incidents)


def _newest_incidents(workspace: Workspace) -> pd.DataFrame:
    """The incident table of the newest month that has one; empty if none has."""
    catalogue = Catalogue.load(workspace)
    for month in reversed(workspace.months()):
        incidents = dispatch_table(workspace, catalogue, "incidents", [month])
        if incidents is not None:
            return incidents
    return pd.DataFrame()

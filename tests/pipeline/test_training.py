"""The retraining flow, from month to month."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from helpers import aliases, edit_params, registry, run, stages_run

import bluelight
from bluelight.pipeline.dag.repo import plan_stages
from bluelight.pipeline.workspace.folder import Workspace

LEARNING = ["split", "tune", "fit", "evaluate", "refit", "summarise"]
# Its name would break the charts if it were read as mathematics, and the page if it were read as HTML.
AWKWARD_DISTRICT = {
    "properties": {"name": "$\\bad{$ <b>"},
    "geometry": {"type": "Polygon", "coordinates": [[[-13, 53], [-11, 53], [-12, 56], [-13, 53]]]},
}


def test_the_champion_has_learned_from_the_newest_month_and_its_scores_are_of_a_model_that_had_not(first_run):
    folder, outcome = first_run
    results = pd.read_parquet(folder / "data/results.parquet")
    with registry(folder) as models:
        version = models.find("champion")
        champion = models.load(version)
        scored = models.load_scored(version)
    assert champion.trained_until_s == results.depart.max().timestamp()
    assert champion.sums.metres.sum() > 1.5 * scored.sums.metres.sum()
    assert scored.trained_until_s < results.depart.min().timestamp()
    error_s = scored.replay(results)[2].eta_s - results.actual_s
    assert outcome.scores["best"]["mae_s"] == pytest.approx(error_s.abs().mean(), abs=1e-3)
    assert re.fullmatch(r"\d+ journeys, 2024-01-.* to 2024-02-.* UTC", version.tags["trained_on"])
    assert re.fullmatch(r"\d+ journeys, 2024-01-.* to 2024-01-.* UTC", version.tags["scored_model_trained_on"])
    assert re.fullmatch(rf"{len(results)} journeys, 2024-02-.* to 2024-02-.* UTC", version.tags["scored_on"])


def test_a_new_month_redoes_only_itself_and_can_be_approved_and_rolled_back(workspace, city):
    def answers(*options):
        return run("-w", workspace, "predict", city.queries, *options).stdout

    run("-w", workspace, "ingest", city.logs[2])
    edit_params(workspace, gate={"approval": "manual"})
    result = run("-w", workspace, "train")
    assert stages_run(result.stderr) == ["validate@2024-03", "clean@2024-03", "check", "match@2024-03", *LEARNING]
    assert "Awaiting approval: it is not worse than the champion" in result.stdout
    assert aliases(workspace) == {"champion": 1, "challenger": 2}

    old_answers = answers()
    run("-w", workspace, "promote")
    assert aliases(workspace) == {"champion": 2}
    assert answers() != old_answers
    assert answers("--model", "1") == old_answers

    run("-w", workspace, "rollback")
    assert answers() == old_answers
    assert run("-w", workspace, "rollback").exit_code == 2

    again = run("-w", workspace, "train")
    assert stages_run(again.stderr) == []
    assert "Nothing new" in again.stdout
    assert aliases(workspace) == {"champion": 1}
    assert "Then rolled back" in run("-w", workspace, "status").stdout


def test_a_worse_model_is_refused_and_its_override_lasts_one_run(workspace, webhook):
    (workspace / "districts.geojson").write_text(json.dumps(AWKWARD_DISTRICT))
    report = {"label": "<script>alert(1)</script>", "districts": "districts.geojson"}
    outcome = bluelight.train(workspace, overrides={"routing.max_snap_m": 3, "report": report})
    assert outcome.verdict == "refused"
    assert aliases(workspace) == {"champion": 1}
    assert [message["event"] for message in webhook] == ["refusal"]
    assert "worse than the champion" in webhook[0]["text"]  # though the champion has learned from these journeys
    assert plan_stages(Workspace(workspace)) == ["fit", "evaluate", "refit", "summarise"]

    with registry(workspace) as models:
        assert "worse than the champion" in models.find(2).tags["reason"]
        logged_params = models.client.get_run(outcome.run_id).data.params
        artifacts = Path(models.client.download_artifacts(outcome.run_id, "", str(workspace.parent)))
    assert "secret-token" not in str(logged_params)
    assert "secret-token" not in (artifacts / "recipe/params.yaml").read_text()
    assert not (artifacts / "tables/journeys.parquet").exists()

    page = re.sub(r"base64,[^\"]+", "", (artifacts / "report.html").read_text())
    _, body = page.split("<body>")
    assert body.strip().startswith('<h1 class="refused">Refused: it is worse')
    assert "&lt;script&gt;" in page
    assert 'alt="Error by district"' in page
    assert not re.search(r"<script|https?:|<link", page)

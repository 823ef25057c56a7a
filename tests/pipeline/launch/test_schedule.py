import json
import os
import shutil
import subprocess
import sys
import urllib.request

from helpers import aliases, edit_params, free_port, registry, start, wait_for

from bluelight.pipeline.launch.servers import answers


def without_the_tests_prefect_server():
    return {name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_API", "PREFECT_HOME"))}


def search(api, kind):
    request = urllib.request.Request(f"{api}/{kind}/filter", b"{}", {"Content-Type": "application/json"})
    with urllib.request.urlopen(request) as reply:
        return json.load(reply)


def task_names(api):
    return {task["name"] for task in search(api, "task_runs")}


def run_deployment(api, overrides, *, cwd):
    """Start a run with Prefect's own command, and wait for it to end."""
    command = [sys.executable, "-m", "prefect", "deployment", "run", "retrain/monthly-workspace"]
    command += ["-p", f"overrides={json.dumps(overrides)}"]
    command += ["--watch", "--watch-interval", "1", "--watch-timeout", "400"]
    subprocess.run(command, env=os.environ | {"PREFECT_API_URL": api}, check=True, cwd=cwd)


def test_the_schedule_is_served_and_a_triggered_run_takes_the_inbox_and_overrides(workspace, city, tmp_path):
    port = free_port()
    api = f"http://127.0.0.1:{port}/api"
    edit_params(workspace, schedule={"port": port, "cron": "30 4 3 * *"})
    edit_params(workspace, gate={"margin": 0.3, "route_margin": 0.3, "coverage_margin": 0.1})  # for one small month
    with start(workspace, "schedule", env=without_the_tests_prefect_server()) as service:
        try:
            (deployment,) = wait_for(lambda: answers(f"{api}/health") and search(api, "deployments"))
            schedule = deployment["schedules"][0]["schedule"]
            assert schedule["cron"] == "30 4 3 * *"
            assert schedule["timezone"] == "Europe/London"

            shutil.copy(city.logs[2], workspace / "inbox")
            (workspace / "inbox/april.csv.part").write_text("time,call")
            run_deployment(api, {"tuning.tuner": "cpso"}, cwd=tmp_path)
            wait_for(lambda: {"match@2024-03", "register"} <= task_names(api))
        finally:
            service.terminate()
    assert not answers(f"{api}/health")
    assert sorted(path.name for path in (workspace / "inbox").rglob("?*.*")) == ["2024-03.csv", "april.csv.part"]
    assert aliases(workspace) == {"champion": 2}
    with registry(workspace) as models:
        assert models.client.get_run(models.find(2).run_id).data.params["tuning.tuner"] == "cpso"

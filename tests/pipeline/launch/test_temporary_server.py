import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest
from helpers import wait_for

from bluelight.pipeline.launch.servers import answers

JOB_THEN_WAIT = """
import sys
from bluelight.cli import main
from bluelight.pipeline.launch.temporary_server import temporary_server
job = ["locate", "--costs", sys.argv[2], "--model", "p-median", "--sites", "1"]
main(["-w", sys.argv[1], *job], standalone_mode=False)
print(temporary_server().wait_until_ready(), "prefect.server.api.server" in sys.modules, flush=True)
sys.stdin.read()
"""


@pytest.mark.slow
def test_a_flow_is_recorded_in_the_workspace_and_its_server_dies_with_a_killed_process(unpack, tmp_path):
    folder = unpack(3) / "workspace"
    costs = tmp_path / "costs.csv"
    costs.write_text("site,demand_id,cost,weight\nA,1,60,1\nB,1,90,1\n")
    variables = {name: value for name, value in os.environ.items() if name not in ("PREFECT_API_URL", "PREFECT_HOME")}
    command = [sys.executable, "-c", JOB_THEN_WAIT, folder, costs]
    with subprocess.Popen(command, env=variables, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as process:
        api, has_imported_the_server = next(line for line in process.stdout if line.startswith("http")).split()
        assert answers(f"{api}/health")
        process.kill()
    wait_for(lambda: not answers(f"{api}/health"), timeout_s=60)
    assert has_imported_the_server == "False"
    with closing(sqlite3.connect(folder / ".bluelight/prefect/prefect.db")) as database:
        assert database.execute("SELECT state_name FROM flow_run").fetchall() == [("Completed",)]
        assert dict(database.execute("SELECT name, state_name FROM task_run")) == {
            "work": "Completed",
            "register": "Completed",
        }

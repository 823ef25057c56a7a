"""MLflow's store at awkward paths, and servers that refuse or hang."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from helpers import aliases, free_port, registry, run, start

import bluelight


@pytest.mark.parametrize("name", ["what?", "my%20runs", "100%"])
def test_a_workspace_keeps_its_runs_at_any_path(unpack, name):
    stored = unpack(3)
    before = set(stored.iterdir())
    folder = (stored / "workspace").rename(stored / name)
    assert aliases(folder) == {"champion": 1}
    assert bluelight.load_registered(folder).trained_until_s
    assert set(stored.iterdir()) - before == {folder}


def test_a_refusal_is_not_called_silence(unpack, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_error(401)

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{server.server_port}")
        result = run("-w", unpack(3) / "workspace", "status", "--json")
        server.shutdown()
    assert result.exit_code == 1
    assert "refuses us access. Set MLFLOW_TRACKING_TOKEN" in result.stdout


def test_the_kept_champion_answers_after_one_try_at_a_server_that_hangs(unpack, monkeypatch, caplog):
    folder = unpack(3) / "workspace"
    with registry(folder) as models:
        models.crown(models.find(1))
    with socket.create_server(("127.0.0.1", 0)) as mute:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{mute.getsockname()[1]}")
        assert bluelight.load_registered(folder).trained_until_s
        mute.setblocking(False)
        mute.accept()[0].close()
        with pytest.raises(BlockingIOError):
            mute.accept()


def test_an_unreachable_prefect_server_gets_one_message(unpack, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    training = start(unpack(3) / "workspace", "train")
    output, _ = training.communicate()
    assert training.returncode == 1
    assert "Prefect's server at 127.0.0.1 does not answer" in output
    assert "Traceback" not in output

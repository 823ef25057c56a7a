import json

from helpers import run


def test_a_newer_workspace_is_refused(folder):
    (folder / "data/catalogue.json").write_text(json.dumps({"format_version": 99}))
    result = run("-w", folder, "train")
    assert result.exit_code == 2
    assert "format 99" in result.stderr

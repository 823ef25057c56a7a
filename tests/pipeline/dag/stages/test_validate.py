import re

import pandas as pd
from helpers import run, stages_run

import bluelight


def test_a_bad_month_stops_the_run_before_training(workspace, webhook, city, tmp_path):
    rows = pd.read_csv(city.logs[2], dtype=str)
    rows.loc[::5, "speed_mph"] = "400"
    rows.to_csv(tmp_path / "march.csv", index=False)
    run("-w", workspace, "ingest", tmp_path / "march.csv")

    result = run("-w", workspace, "train")
    assert result.exit_code == 2
    assert stages_run(result.stderr) == ["validate@2024-03"]
    count_and_example = r"between\(speed_mph\).* [\d,]+ of [\d,]+ rows.*\n +march\.csv, line 2: speed_mph is 400"
    assert re.search(count_and_example, result.stderr)
    assert [message["event"] for message in webhook] == ["failure"]
    assert "march.csv" not in webhook[0]["text"]  # no row is quoted to it

    run("-w", workspace, "withdraw", "2024-03")
    assert bluelight.train(workspace).verdict == "unchanged"

import numpy as np
import pandas as pd
import pytest

from bluelight.files.output import write_table
from bluelight.pipeline.dag.stages.fit import read_trials


@pytest.mark.filterwarnings("error")
def test_trials_are_read_back_to_the_last_bit_with_no_warning(tmp_path):
    values = np.random.default_rng(0).lognormal(sigma=5, size=(500, 2))
    trials = pd.DataFrame(values, columns=["delay_s", "score"])
    write_table(trials, tmp_path / "trials.csv")
    pd.testing.assert_frame_equal(read_trials(tmp_path / "trials.csv"), trials, check_exact=True)

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest

from fastpursuit.experiments import summarize, transition_points

TRIALS = pd.DataFrame(
    {
        "method": "a",
        "trial": range(4),
        "success": [True, True, True, False],
        "error": [0, 0, 0.0001, 1],
        "iterations": [2, 3, 4, 51],
        "seconds": [1, 1, 2, 8],
    }
)


def test_a_summary_by_hand():
    row = summarize(TRIALS, confidence=0.8).iloc[0]
    assert (row.mean_iterations, row.mean_iterations_to_success) == (15, 3)
    assert (row.mean_seconds, row.median_seconds) == (3, 1.5)
    assert (row.ci_low, row.ci_high) == pytest.approx(binomtest(3, 4).proportion_ci(0.8, "wilson"))


@pytest.mark.parametrize("confidence", [0, 1, 95])
def test_an_impossible_confidence_is_refused(confidence):
    with pytest.raises(ValueError, match="confidence"):
        summarize(TRIALS, confidence)


def test_crossings_are_interpolated_in_either_direction():
    table = pd.DataFrame(
        {
            "method": np.repeat(["falls", "rises", "flat"], 3),
            "k": [30, 10, 20] * 3,
            "success_rate": [0.0, 1.0, 0.8, 1.0, 0.0, 0.6, 1.0, 1.0, 1.0],
        }
    )
    np.testing.assert_allclose(transition_points(table)["k"], [23.75, 10 + 50 / 6, np.nan])
    with pytest.raises(ValueError, match="several rows"):
        transition_points(table.assign(method="same"))
    with pytest.raises(ValueError, match="no column 'm'"):
        transition_points(table, "m")

import sys

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot

from fastpursuit.experiments import phase_transition, plot_curves, plot_phase_transition, sweep
from tests.experiments.solvers import greedy, one_shot


@pytest.fixture(autouse=True)
def _no_display():
    matplotlib.use("agg")
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def table():
    return sweep([greedy, one_shot], m=20, n=40, k=[8, 1, 4], trials=5)


def test_curves_show_the_table(table):
    ax = plot_curves(table)
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["greedy", "one_shot"]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("sparsity k", "success rate")
    rows = table[table["method"] == "one_shot"].sort_values("k")
    np.testing.assert_array_equal(ax.lines[1].get_xydata(), rows[["k", "success_rate"]])
    assert len(ax.collections) == 2


def test_a_phase_diagram_has_delta_across_and_rho_up():
    table = phase_transition([greedy, one_shot], n=40, delta=[0.4, 0.9], rho=[0.05, 0.3, 0.9])
    rows = table[table["method"] == "greedy"]
    colours = plot_phase_transition(rows).collections[0].get_array()
    np.testing.assert_array_equal(colours, rows["success_rate"].to_numpy().reshape(2, 3).T)
    with pytest.raises(ValueError, match="select one method"):
        plot_phase_transition(table)


def test_a_missing_matplotlib_gives_the_install_line(table, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(ModuleNotFoundError, match=r"pip install .*\[plot\]"):
        plot_curves(table)

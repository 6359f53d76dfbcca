from concurrent.futures import ThreadPoolExecutor

from pandas.testing import assert_frame_equal

from fastpursuit.experiments import critical_sparsity, sweep
from tests.experiments.solvers import greedy, one_shot

GRID = {"m": [30, 50], "n": 60, "k": range(1, 16), "signal": ["gaussian", "signs"], "trials": 6}


def test_the_search_finds_what_a_full_sweep_does():
    found = critical_sparsity([greedy, one_shot], **GRID).set_index(["method", "m", "signal"])
    table = sweep([greedy, one_shot], **GRID)
    expected = table[table["success_rate"] == 1].groupby(["method", "m", "signal"])["k"].max()
    assert found["critical_sparsity"].to_dict() == expected.to_dict()
    assert expected.nunique() > 2
    assert not found["at_limit"].any()


def test_answers_beyond_the_grid_are_marked():
    def search(k):
        row = critical_sparsity(greedy, m=80, n=200, k=k, trials=5).iloc[0]
        return row["critical_sparsity"], row["at_limit"]

    assert search([1, 2]) == (2, True)
    assert search([60, 70]) == (0, False)


def test_an_executor_and_a_saved_file_give_the_serial_table(tmp_path):
    with ThreadPoolExecutor(2) as pool:
        table = critical_sparsity(one_shot, **GRID, executor=pool, path=tmp_path / "results")
    assert_frame_equal(table, critical_sparsity(one_shot, **GRID))
    assert_frame_equal(table, critical_sparsity(one_shot, **GRID, path=tmp_path / "results"))

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy.stats import binomtest

from fastpursuit.experiments import Method, make_problem, phase_transition, sweep
from tests.experiments.solvers import crashing, greedy, logged, one_shot, without_times
from tests.parallel.test_executors import dask_client, process_pool

SMALL = {"m": 20, "n": 40, "k": [2, 6], "trials": 12}


def test_the_table_matches_a_plain_loop():
    table = sweep(
        [greedy, one_shot], **SMALL, signal=["gaussian", "signs"], noise=1e-5, seed=3
    ).set_index(["method", "signal", "k"])
    assert len(table) == 8
    assert table["success_rate"].between(0.1, 0.9).any()
    for (name, signal, k), row in table.iterrows():
        errors = []
        for trial in range(12):
            A, y, _, x = make_problem(20, 40, k, signal=signal, noise=1e-5, seed=3, trial=trial)
            estimate = greedy(A, y, k).x if name == "greedy" else one_shot(A, y, k)
            errors.append(np.linalg.norm(estimate - x) / np.linalg.norm(x))
        successes = sum(error <= 1e-3 for error in errors)
        interval = binomtest(successes, 12).proportion_ci(method="wilson")
        assert (row.trials, row.successes, row.success_rate) == (12, successes, successes / 12)
        assert (row.ci_low, row.ci_high) == pytest.approx(interval)
        assert row.median_error == pytest.approx(np.median(errors))
        assert row.mean_iterations == pytest.approx(k if name == "greedy" else np.nan, nan_ok=True)
        assert row.mean_seconds > 0


def test_options_become_columns():
    table = sweep([*Method.grid(greedy, extra=np.arange(2)), one_shot], **SMALL).query("k == 2")
    assert list(table["method"]) == ["greedy(extra=0)", "greedy(extra=1)", "one_shot"]
    np.testing.assert_array_equal(table["extra"], [0, 1, np.nan])
    np.testing.assert_array_equal(table["mean_iterations"], [2, 3, np.nan])


def test_the_library_omp_succeeds_where_a_plain_one_does():
    table = sweep({"ours": Method("omp", normalize=False), "plain": greedy}, **SMALL)
    successes = table.pivot(index="k", columns="method", values="successes")
    assert list(successes["ours"]) == list(successes["plain"])


def test_a_given_matrix_is_used_in_every_trial():
    A = np.linalg.qr(np.random.default_rng(0).standard_normal((20, 20)))[0]
    table = sweep(one_shot, m=20, n=20, k=15, matrix=A, trials=5)
    assert (table["matrix"][0], table["successes"][0]) == ("fixed", 5)
    assert A.flags.writeable


def test_a_solver_that_returns_nan_fails_its_trials():
    table = sweep(lambda A, y, k: np.full(40, np.nan), **SMALL)
    assert list(table["successes"]) == [0, 0]
    assert np.isinf(table["median_error"]).all()


def test_the_progress_bar_counts_trials(capsys):
    sweep(one_shot, **SMALL, progress=True)
    assert "24/24" in capsys.readouterr().err


@pytest.mark.parametrize("make_executor", [ThreadPoolExecutor, process_pool])
def test_executors_give_the_serial_table(make_executor):
    with make_executor() as executor:
        table = sweep([greedy, one_shot], **SMALL, executor=executor)
    serial = sweep([greedy, one_shot], **SMALL)
    assert_frame_equal(without_times(table), without_times(serial), check_exact=True)


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_table(tmp_path):
    with dask_client() as client:
        method = Method(crashing, "greedy", log=str(tmp_path / "log"))
        table = sweep(method, **SMALL, executor=client)
    assert (tmp_path / "died").exists()
    assert_frame_equal(
        without_times(table), without_times(sweep(greedy, **SMALL)), check_exact=True
    )


def test_a_phase_transition_is_a_sweep_with_k_scaled_by_m():
    table = phase_transition(greedy, n=40, delta=[0.25, 0.5], rho=[0.01, 0.1, 0.3], trials=12)
    assert list(table["m"]) == [10, 10, 10, 20, 20, 20]
    assert list(table["k"]) == [1, 1, 3, 1, 2, 6]
    assert list(table["successes"][-2:]) == list(sweep(greedy, **SMALL)["successes"])
    with pytest.raises(ValueError, match=r"rho must .* 2"):
        phase_transition(greedy, n=40, delta=[0.5], rho=[2])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methods": "hpt"}, "solver must .* 'hpt'"),
        ({"methods": 3}, "solver=3"),
        ({"methods": []}, "methods="),
        ({"methods": [greedy, greedy]}, "two methods"),
        ({"methods": Method(greedy, noise=1)}, "option 'noise'"),
        ({"k": [2, 21]}, "k=21"),
        ({"k": 0}, "k must .* 0"),
        ({"trials": 0}, "trials must .* 0"),
        ({"matrix": "sparse"}, "matrix must .* 'sparse'"),
        ({"matrix": np.eye(3)}, "matrix has shape"),
        ({"success_error": -1}, "success_error must .* -1"),
        ({"executor": "threads"}, "executor='threads'"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(change, message, tmp_path):
    method = Method(logged, log=str(tmp_path / "log"))
    with pytest.raises((TypeError, ValueError), match=message):
        sweep(**{"methods": method, **SMALL, "path": tmp_path / "results"} | change)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("solver", "message"),
    [
        (lambda A, y, k: y, r"returned shape \(20,\)"),
        (lambda A, y, k: (y, k), "returned tuple"),
        (lambda A, y, k: A.fill(0), "read-only"),
    ],
)
def test_a_misbehaving_solver_is_reported(solver, message):
    with pytest.raises(ValueError, match=message):
        sweep(solver, **SMALL)

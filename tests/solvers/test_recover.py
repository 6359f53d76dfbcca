"""The default method escalates as far as it must, and no further."""

import itertools

import numpy as np
import pytest
from numpy.linalg import norm
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import nnls

import fastpursuit as fp
from fastpursuit.experiments import make_problem
from fastpursuit.operators import subsampled_dct

from ..compiled_loops import solve_in_parallel, solve_once
from ..hard_problems import ill_conditioned, oracle_error
from ..probes import peak_bytes, run_python
from ..problems import (
    DOUBLE,
    FORMS,
    PRECISIONS,
    assert_recovered,
    batch_problem,
    gaussian,
    problem,
    relative_error,
    sparse_vector,
)
from ..routes.test_routes import answers_by_route, assert_routes_agree

LATE_STAGES = {"vamp", "whitened stp"}


def hopeless(**options):
    """Return A, y and k for which every stage runs and fails."""
    A, _, y = problem(40, 200, 28, **options)
    return A, y, 28


def assert_same(result, other):
    assert (result.method, result.status) == (other.method, other.status)
    assert_array_equal(result.x, other.x)
    assert_array_equal(result.history, other.history)


def test_an_easy_problem_is_htp_alone():
    A, _, y = problem()
    assert_same(fp.recover(A, y, 6), fp.htp(A, y, 6))
    assert fp.Solver(A, 6).method == "auto"


def test_an_easy_problem_loads_no_later_stage():
    printed = run_python("""
        import fastpursuit as fp
        from fastpursuit._jit.compiler import KERNELS
        from tests.problems import problem

        def loaded():
            return {name for name, kernel in KERNELS.items() if kernel._builds}

        A, _, y = problem()
        fp.htp(A, y, 6)
        before = loaded()
        fp.recover(A, y, 6)
        print(*sorted(loaded() - before))
    """)
    assert printed.split() == ["cascade.recover", "stopping.must_stop"]


@pytest.mark.parametrize(
    ("signal", "m", "k"), [("gaussian", 100, 26), ("gaussian", 300, 135), ("signs", 300, 90)]
)
def test_it_recovers_beyond_the_pursuits(signal, m, k):
    A = make_problem(m, 1000, k).A
    X = np.transpose([make_problem(m, 1000, k, signal=signal, trial=i).x for i in range(20)])
    ours, htp = (norm(solve(A, A @ X, k).x - X, axis=0) < 1e-8 for solve in (fp.recover, fp.htp))
    assert ours.sum() >= 18
    assert htp.sum() <= 12


@pytest.mark.parametrize("k", [10, None])
@pytest.mark.parametrize("dtype", PRECISIONS)
def test_an_ill_conditioned_matrix(dtype, k):
    A, x, y = ill_conditioned(dtype=dtype)
    result = fp.recover(A, y, k)
    assert result.x.dtype == dtype
    assert result.method in LATE_STAGES
    assert_recovered(result, x, 1e-8 if dtype in DOUBLE else 1e-3)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_the_later_stages_take_any_form_and_scale(scale, form):
    A, x, y = ill_conditioned()
    assert_recovered(fp.recover(FORMS[form](A * scale), y * scale, 10), x, 1e-6)


def test_the_later_stages_take_awkward_columns():
    A, x, y = ill_conditioned()
    norms = np.random.default_rng(0).permutation(np.geomspace(1e-8, 1e8, 150))
    A = np.hstack([A * norms, np.zeros((60, 3)), A[:, x == 0][:, :9]])
    result = fp.recover(A, y, 14)
    assert_array_equal(result.support, np.flatnonzero(x))
    assert_allclose(result.x[:150] * norms, x, atol=1e-8)


def test_each_effort_continues_the_one_before():
    A, y, k = hopeless()
    histories, stages = [], []
    for effort in range(4):
        seen = []
        fp.recover(A, y, k, effort=effort, callback=seen.append)
        histories.append([current.residual_norm for current in seen])
        stages.append({current.method for current in seen})
    assert stages == [{"htp"}, {"htp", "stp"}, *[{"htp", "stp", *LATE_STAGES}] * 2]
    for shorter, longer in itertools.pairwise(histories):
        assert len(shorter) < len(longer)
        assert_allclose(longer[: len(shorter)], shorter)


@pytest.mark.parametrize("effort", [-1, 4, 1.5, "high"])
def test_a_bad_effort_is_named(effort):
    with pytest.raises((ValueError, TypeError), match="effort"):
        fp.recover(*hopeless(), effort=effort)


@pytest.mark.parametrize("knows_k", [True, False])
def test_max_iter_and_the_callback_stop_any_stage(knows_k):
    A, y, k = hopeless()
    k = k if knows_k else None
    for count in range(1, fp.recover(A, y, k).n_iter - 1, 7):
        limited = fp.recover(A, y, k, max_iter=count)
        halted = fp.recover(A, y, k, callback=lambda now, count=count: now.n_iter == count)
        assert (limited.n_iter, limited.status) == (count, fp.Status.MAX_ITER)
        assert (halted.n_iter, halted.status) == (count, fp.Status.CALLBACK)
        assert_allclose(halted.x, limited.x, atol=1e-9)
        assert_allclose(halted.residual_norm, norm(y - A @ halted.x))


@pytest.mark.parametrize("k", [3, None])
def test_a_run_that_is_stopped_just_as_a_stage_settles_has_not_converged(k):
    rng = np.random.default_rng(0)
    for A in rng.standard_normal((20, 40)), rng.standard_normal((20, 40)).cumsum(axis=1):
        y = A[:, [5, 9, 30]] @ [1, -1, 1] + 0.3 * rng.standard_normal(20)
        for count in range(1, min(fp.recover(A, y, k).n_iter, 30)):
            assert fp.recover(A, y, k, max_iter=count).status == fp.Status.MAX_ITER
            halted = fp.recover(A, y, k, callback=lambda now, count=count: now.n_iter == count)
            assert halted.status == fp.Status.CALLBACK


@pytest.mark.parametrize("stage", ["htp", "stp", *sorted(LATE_STAGES)])
def test_an_interrupt_in_any_stage_leaves_the_solver_as_it_was(stage):
    A, y, k = hopeless()
    solver = fp.Solver(A, k)
    expected = solver.solve(y)

    def interrupt(current):
        if current.method == stage:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solver.solve(y, callback=interrupt)
    assert_same(solver.solve(y), expected)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("k", [16, None])
def test_no_answer_depends_on_earlier_solves_or_on_threads(k, form):
    A, _, Y = batch_problem(12, 40, 120, 16, noise=0.01)
    solver = fp.Solver(FORMS[form](A), k)
    forward, backward = ([solver.solve(y) for y in signals] for signals in (Y.T, Y.T[::-1]))
    assert LATE_STAGES & {result.method for result in forward}
    for pair in zip(forward, backward[::-1], strict=True):
        assert_same(*pair)
    for pair in zip(solver.solve(Y), solver.solve(Y, n_jobs=2), strict=True):
        assert_same(*pair)


@pytest.mark.parametrize("form", ["dense", "sparse"])
@pytest.mark.parametrize("method", ["auto", "vamp"])
def test_the_routes_agree(method, form):
    A, _, _ = ill_conditioned()
    Y = A @ batch_problem(6, 60, 150, 10)[1]
    assert_routes_agree(answers_by_route(method, FORMS[form](A), Y, 10), 1e-7)


def test_compiled_threads_may_be_the_first_to_escalate():
    A, x, y = ill_conditioned()
    solve_once(fp.Solver(A, 10).workspace(), y, 0 * x, False)
    solver = fp.Solver(A, 10)
    answers = solve_in_parallel((solver.workspace(), solver.workspace()), np.array([y, -y]), 150)
    assert_allclose(answers, [x, -x], atol=1e-8)


@pytest.mark.parametrize("k", [28, None])
def test_a_good_start_solves_a_hopeless_problem(k):
    A, x, y = problem(40, 200, 28)
    assert_recovered(fp.recover(A, y, k, x0=1.01 * x), x)


def test_the_answer_is_no_worse_than_the_start():
    A, y, k = hopeless(noise=0.1)
    overfitted = fp.omp(A, y, k)
    assert fp.recover(A, y, k, x0=overfitted.x).residual_norm < 1.001 * overfitted.residual_norm


@pytest.mark.parametrize("known", [{"k": 15}, {"atol": 0.1}, {}])
def test_the_error_under_noise_is_near_the_oracles(known):
    ratios = []
    for seed in range(15):
        A, x, y = problem(100, 300, 15, noise=0.01, seed=seed)
        ratios.append(norm(fp.recover(A, y, **known).x - x) / oracle_error(A, x, y))
    assert np.median(ratios) < 1.5


def test_noise_alone_does_not_escalate():
    A, _, Y = batch_problem(20, 200, 400, 10, noise=0.01)
    stages = []
    fp.recover(A, Y, 10, callback=lambda current: stages.append(current.method))
    assert set(stages) == {"htp", "stp"}


def test_compressible_signals_are_not_overfitted():
    rng = np.random.default_rng(0)
    A = gaussian(rng, (80, 300))
    X = rng.permuted(gaussian(rng, (300, 30)) / np.arange(1, 301)[:, None], axis=0)
    ours, *others = (relative_error(f(A, A @ X, 25).x, X) for f in (fp.recover, fp.omp, fp.htp))
    assert ours < min(others)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(64, 128, 1), (64, 128, 20), (100, 30, 8), (40, 12, 12)])
def test_without_k_an_exact_answer_is_found(shape, form):
    A, x, y = problem(*shape)
    result = fp.recover(FORMS[form](A), y)
    assert_recovered(result, x)
    assert result.status == fp.Status.TOLERANCE


def test_without_k_a_large_problem_is_not_searched_far_beyond_its_answer():
    rng = np.random.default_rng(0)
    A, x = subsampled_dct(8192, np.sort(rng.permutation(8192)[:2048])), sparse_vector(rng, 8192, 9)
    sizes = []
    y = A @ x + 1e-4 * gaussian(rng, 2048)
    assert_recovered(fp.recover(A, y, callback=lambda now: sizes.append(len(now.support))), x, 1e-3)
    assert max(sizes) <= 256


def test_without_k_two_failures_are_not_taken_for_agreement():
    for trial in range(6):
        A, y, _, x = make_problem(150, 500, 42, signal="signs", trial=trial)
        assert_recovered(fp.recover(A, y), x)


@pytest.mark.parametrize("goal", [{"atol": 0.3}, {"tol": 0.2}])
def test_with_a_tolerance_no_column_can_be_spared(goal):
    A, _, y = problem(k=15, noise=0.01)
    result, bound = fp.recover(A, y, **goal), goal.get("atol") or goal["tol"] * norm(y)
    assert result.status == fp.Status.TOLERANCE
    assert norm(y - A @ result.x) <= bound
    assert len(result.support) <= len(fp.omp(A, y, **goal).support)
    for kept in itertools.combinations(result.support, len(result.support) - 1):
        assert np.linalg.lstsq(A[:, kept], y, rcond=None)[1] > bound**2


def test_a_tolerance_that_cannot_be_met_is_reported():
    A, _, y = problem(60, 20, 4, noise=0.1)
    assert not fp.recover(A, y, atol=1e-3).converged


@pytest.mark.parametrize("dtype", DOUBLE)
def test_pure_noise_gives_almost_nothing(dtype):
    A, _, _ = problem(100, 300, dtype=dtype)
    Y = gaussian(np.random.default_rng(1), (100, 30), dtype)
    assert np.count_nonzero(fp.recover(A, Y).x) <= 6


@pytest.mark.parametrize("scale", [0, 1e-150, 1e150])
def test_without_k_the_scale_of_y_does_not_matter(scale):
    A, _, y = problem(noise=0.01)
    assert_allclose(fp.recover(A, scale * y).x, scale * fp.recover(A, y).x, rtol=1e-8)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (5, 1), (2, 2), (3, 9), (9, 3)])
def test_without_k_tiny_and_zero_matrices_are_harmless(shape, form):
    A, x, y = problem(*shape, 1)
    result = fp.recover(FORMS[form](A), y, atol=1e-9)
    assert len(result.support) == 1
    assert_allclose(A @ result.x, y)
    assert fp.recover(FORMS[form](A), y).residual_norm <= norm(y)
    assert_array_equal(fp.recover(FORMS[form](0 * A), y).x, 0 * x)


def test_stages_that_do_not_fit_are_left_out():
    A, y, k = hopeless()
    assert_same(fp.recover(A, y, k, memory_budget=0), fp.recover(A, y, k, effort=1))


def test_a_large_sparse_matrix_is_never_made_dense():
    rng = np.random.default_rng(0)
    A = sparse.random_array((1500, 6000), density=0.002, format="csc", random_state=rng)
    y = gaussian(rng, 1500)
    assert peak_bytes(lambda: fp.recover(A, y, 300)) < 1500 * 6000


def test_messages_pass_through_a_transform_with_no_copy():
    rng = np.random.default_rng(0)
    A, x = subsampled_dct(2048, np.sort(rng.permutation(2048)[:600])), np.zeros(2048)
    x[rng.permutation(2048)[:180]] = rng.choice([-1, 1], 180)
    result = fp.recover(A, A @ x, 180, memory_budget=0)
    assert result.method == "vamp"
    assert_recovered(result, x)


@pytest.mark.parametrize("k", [40, None])
@pytest.mark.parametrize("dtype", DOUBLE)
def test_eight_signals_share_half_as_many_rows_as_measurements(dtype, k):
    rng = np.random.default_rng(0)
    for _ in range(10):
        A = gaussian(rng, (80, 240), dtype)
        X = (sparse_vector(rng, 240, 40) != 0)[:, None] * gaussian(rng, (240, 8), dtype)
        assert_allclose(fp.recover(A, A @ X, k, joint=True).x, X, atol=1e-8)


@pytest.mark.parametrize("k", [10, None])
def test_positive_reaches_the_later_stages(k):
    A, x, _ = ill_conditioned()
    assert_recovered(fp.recover(A, A @ abs(x), k, positive=True), abs(x))


@pytest.mark.parametrize("k", [12, None])
def test_positive_ends_on_the_non_negative_fit(k):
    A, _, y = problem(k=10, noise=0.01)
    result = fp.recover(A, y + 3 * A[:, 0], k, positive=True)
    assert result.coef.min() > 0
    assert_allclose(result.coef, nnls(A[:, result.support], y + 3 * A[:, 0])[0])


@pytest.mark.parametrize("k", [14, None])
def test_a_mask_is_the_same_as_leaving_rows_out(k):
    A, _, Y = batch_problem(8, k=14, noise=0.01)
    mask = np.random.default_rng(0).random(Y.shape) < 0.8
    batch = fp.recover(A, np.where(mask, Y, np.nan), k, mask=mask)
    for result, y, rows in zip(batch, Y.T, mask.T, strict=True):
        assert_allclose(result.x, fp.recover(A[rows], y[rows], k, effort=1).x, atol=1e-8)
    for count in (0, 1, 3):
        rows = np.arange(64) < count
        assert len(fp.recover(A, Y[:, 0], k, mask=rows).support) <= count


def test_a_mask_that_hides_nothing_keeps_every_stage():
    A, x, y = ill_conditioned()
    mask = np.ones((60, 2), bool)
    mask[0, 1] = False
    whole, partial = fp.recover(A, np.column_stack([y, y]), 10, mask=mask)
    assert_recovered(whole, x)
    assert partial.method not in LATE_STAGES

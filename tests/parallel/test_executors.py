import multiprocessing
import os
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import fastpursuit as fp
from fastpursuit._parallel.executors import map_shared


def process_pool(kind=ProcessPoolExecutor):
    return kind(2, mp_context=multiprocessing.get_context("spawn"))


@contextmanager
def dask_client(n_workers=2):
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=n_workers,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


def die_once(marker):
    """End this worker process abruptly, unless one has done so already."""
    try:
        marker.touch(exist_ok=False)
    except FileExistsError:
        return
    os._exit(1)


@pytest.fixture(scope="module")
def threads():
    with ThreadPoolExecutor(2) as pool:
        yield pool


@pytest.fixture(scope="module")
def processes():
    with process_pool() as pool:
        yield pool


@pytest.fixture(scope="module")
def dask():
    with dask_client() as client:
        yield client


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    return request.getfixturevalue(request.param)


class LoggedMatrix:
    """Logs the id of every process that unpickles it."""

    def __init__(self, folder):
        self.values = np.arange(120.0).reshape(40, 3)
        self.folder = folder
        (folder / "arrivals").touch()

    def __setstate__(self, state):
        self.__dict__.update(state)
        with open(self.folder / "arrivals", "a") as log:
            print(os.getpid(), file=log)

    def arrivals(self):
        return Counter((self.folder / "arrivals").read_text().split())


def row_sum(matrix, row):
    return matrix.values[row].sum()


def row_sum_with_a_crash(matrix, row):
    if row == 15:
        die_once(matrix.folder / "died")
    return row_sum(matrix, row)


def assert_sums_every_row_once(function, matrix, executor):
    results = sorted(map_shared(function, matrix, range(40), executor))
    assert results == list(enumerate(matrix.values.sum(axis=1)))


def test_no_executor_runs_in_order(tmp_path):
    assert list(map_shared(row_sum, LoggedMatrix(tmp_path), [1, 0], None)) == [(1, 12), (0, 3)]


def test_threads_share_the_object_without_a_copy(threads):
    shared = object()
    assert all(seen is shared for _, seen in map_shared(lambda s, _: s, shared, range(5), threads))


@pytest.mark.parametrize("name", ["processes", "dask"])
def test_each_process_receives_the_object_once(name, request, tmp_path):
    matrix = LoggedMatrix(tmp_path)
    assert_sums_every_row_once(row_sum, matrix, request.getfixturevalue(name))
    assert set(matrix.arrivals().values()) == {1}


def test_tasks_are_drawn_as_workers_free_up(executor, tmp_path):
    rows = iter(range(40))
    results = map_shared(row_sum, LoggedMatrix(tmp_path), rows, executor)
    next(results)
    results.close()
    assert next(rows) <= 4


def test_an_exception_arrives_as_itself_and_the_executor_stays_usable(executor, tmp_path):
    matrix = LoggedMatrix(tmp_path)
    with pytest.raises(IndexError, match="99"):
        list(map_shared(row_sum, matrix, [0, 99, 1], executor))
    assert_sums_every_row_once(row_sum, matrix, executor)


def test_a_pool_leaves_no_temporary_file(processes, tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    results = map_shared(row_sum, LoggedMatrix(tmp_path), range(9), processes)
    next(results)
    assert len(list(tmp_path.glob("fastpursuit-*"))) == 1
    list(results)
    assert not list(tmp_path.glob("fastpursuit-*"))


class PoolWithoutOurFiles(ProcessPoolExecutor):
    def submit(self, function, *args):
        moved = (arg / "elsewhere" if isinstance(arg, Path) else arg for arg in args)
        return super().submit(function, *moved)


def test_workers_that_cannot_see_our_files_are_sent_the_object(tmp_path):
    with process_pool(PoolWithoutOurFiles) as pool:
        assert_sums_every_row_once(row_sum, LoggedMatrix(tmp_path), pool)


def test_unpicklable_work_is_explained(processes):
    with pytest.raises(TypeError, match="top level of a module"):
        list(map_shared(row_sum, lambda: None, [0], processes))


def test_an_unknown_executor_is_refused():
    with pytest.raises(TypeError, match="executor=4"):
        list(map_shared(row_sum, None, [0], 4))


def test_dask_workers_drop_the_object_afterwards(dask, tmp_path):
    assert_sums_every_row_once(row_sum, LoggedMatrix(tmp_path), dask)
    plugins = dask.run(lambda dask_worker: list(dask_worker.plugins))
    assert not any("fastpursuit" in name for names in plugins.values() for name in names)


def test_losing_the_only_dask_worker_loses_no_task(tmp_path):
    matrix = LoggedMatrix(tmp_path)
    with dask_client(n_workers=1) as client:
        assert_sums_every_row_once(row_sum_with_a_crash, matrix, client)
    assert (tmp_path / "died").exists()
    assert list(matrix.arrivals().values()) == [1, 1]


def batch_problem(n_signals=200):
    rng = np.random.default_rng(0)
    return rng.standard_normal((30, 70)), rng.standard_normal((30, n_signals))


def assert_same_batch(batch, serial):
    for name in ("x", "residual_norm", "n_iter", "status"):
        np.testing.assert_array_equal(getattr(batch, name), getattr(serial, name))
    np.testing.assert_array_equal(batch[-1].history, serial[-1].history)


@pytest.mark.parametrize("method", ["omp", "htp", "nshtp"])
def test_a_batch_equals_the_serial_one(executor, method):
    A, Y = batch_problem()
    solve = getattr(fp, method)
    assert_same_batch(solve(A, Y, 5, executor=executor), solve(A, Y, 5))
    solver = fp.Solver(A, 5, method)
    assert_same_batch(solver.solve(Y, executor=executor), solver.solve(Y))


def test_each_signal_keeps_its_own_mask_and_start(executor):
    A, Y = batch_problem()
    options = {"mask": Y < 1, "x0": A.T @ Y}
    assert_same_batch(fp.htp(A, Y, 5, executor=executor, **options), fp.htp(A, Y, 5, **options))


def test_a_bad_signal_is_named_by_its_place_in_the_batch(executor):
    A, Y = batch_problem()
    Y[3, 150] = np.nan
    with pytest.raises(ValueError, match="signal 150"):
        fp.htp(A, Y, 5, executor=executor)


@pytest.mark.parametrize("option", [{"n_jobs": 2}, {"joint": True}, {"callback": print}])
def test_options_that_cannot_go_to_an_executor_are_refused(threads, option):
    with pytest.raises(ValueError, match="executor with"):
        fp.htp(*batch_problem(), 5, executor=threads, **option)


class FragileOperator(LoggedMatrix):
    """Ends one worker process, some way into a batch."""

    def __init__(self, folder, values):
        super().__init__(folder)
        self.values, self.shape, self.dtype = values, values.shape, values.dtype
        self.home, self.n_products = os.getpid(), 0

    def matvec(self, x):
        if os.getpid() != self.home:
            self.n_products += 1
            if self.n_products == 300:
                die_once(self.folder / "died")
        return self.values @ x

    def rmatvec(self, r):
        return self.values.T @ r


def test_a_batch_survives_a_lost_dask_worker(tmp_path):
    A, Y = batch_problem()
    operator = FragileOperator(tmp_path, A)
    serial = fp.htp(operator, Y, 5)
    with dask_client() as client:
        assert_same_batch(fp.htp(operator, Y, 5, executor=client), serial)
    assert (tmp_path / "died").exists()
    assert set(operator.arrivals().values()) == {1}

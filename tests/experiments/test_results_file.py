import os
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from fastpursuit.experiments import (
    Method,
    ResultsFileError,
    _results_file,
    critical_sparsity,
    load_results,
    summarize,
    sweep,
)
from tests.experiments.solvers import greedy, logged, one_shot, without_times

SMALL = {"m": 20, "n": 40, "k": [2, 6], "trials": 3}
ROOT = Path(__file__).parents[2]


def logged_sweep(folder):
    method = Method(logged, "greedy", log=f"{folder}/log")
    return sweep(method, **SMALL | {"trials": 50}, path=f"{folder}/results")


def calls(folder):
    return (folder / "log").stat().st_size


def test_a_killed_sweep_resumes_with_nothing_lost_or_repeated(tmp_path):
    (tmp_path / "log").touch()
    script = f"from {__name__} import logged_sweep; logged_sweep({str(tmp_path)!r})"
    for kills, target in enumerate([10, 25], start=1):
        environment = os.environ | {"SOLVER_DELAY": "0.02"}
        with subprocess.Popen([sys.executable, "-c", script], cwd=ROOT, env=environment) as child:
            while calls(tmp_path) < target and child.poll() is None:
                time.sleep(0.002)
            child.kill()
        saved = load_results(tmp_path / "results")
        # Each process spends one call on warming up, and loses at most the trial it was in.
        assert target - 2 * kills <= calls(tmp_path) - 2 * kills <= len(saved) < 100

    before = calls(tmp_path)
    table = logged_sweep(tmp_path)
    assert calls(tmp_path) - before == 100 - len(saved) + 1
    assert_frame_equal(load_results(tmp_path / "results")[: len(saved)], saved)
    assert_frame_equal(without_times(table), without_times(sweep(greedy, **SMALL | {"trials": 50})))


def test_a_write_that_was_cut_short_is_rolled_back(tmp_path):
    path = tmp_path / "results"
    table = sweep(greedy, **SMALL, path=path)
    intact = path.read_bytes()
    script = (
        "import os, sqlite3, sys; db = sqlite3.connect(sys.argv[1]);"
        "db.execute('PRAGMA cache_size = 1');"
        "db.execute('UPDATE tasks SET records = zeroblob(99999)'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, path], check=True)
    assert path.read_bytes() != intact
    assert_frame_equal(sweep(greedy, **SMALL, path=path), table)


def test_a_finished_file_is_read_without_solving(tmp_path):
    table = logged_sweep(tmp_path)
    before = calls(tmp_path)
    assert_frame_equal(logged_sweep(tmp_path), table)
    assert_frame_equal(summarize(load_results(tmp_path / "results")), table)
    assert calls(tmp_path) == before


def test_two_sweeps_on_one_file_count_each_trial_once(tmp_path):
    overtaken = []

    def solver(A, y, k):
        if not overtaken:
            overtaken.append(True)
            sweep(solver, **SMALL, path=tmp_path / "results")
        return greedy(A, y, k)

    assert list(sweep(solver, **SMALL, path=tmp_path / "results")["trials"]) == [3, 3]


def with_extra(extra):
    return lambda A, y, k: greedy(A, y, k, extra)


@pytest.mark.parametrize(
    ("first", "second", "name"),
    [
        ({}, {"seed": 1}, "seed has 0 there and 1 here"),
        ({}, {"trials": 4}, "trials"),
        ({}, {"k": [2, 7]}, "problems"),
        ({}, {"k": 2}, "problems has 2 entries"),
        ({}, {"noise": 0.1}, "problems"),
        ({}, {"success_error": 0.1}, "success_error"),
        ({}, {"methods": {"greedy": one_shot}}, "methods"),
        ({}, {"methods": Method(greedy, "greedy", extra=1)}, "methods"),
        ({"methods": partial(greedy, extra=1)}, {"methods": partial(greedy, extra=2)}, "methods"),
        ({"methods": with_extra(1)}, {"methods": with_extra(2)}, "methods"),
        (
            {"methods": lambda A, y, k: greedy(A, y, k)},
            {"methods": lambda A, y, k: one_shot(A, y, k)},
            "methods",
        ),
        ({"matrix": np.eye(20, 40)}, {"matrix": np.eye(20, 40, 1)}, "matrix"),
    ],
)
def test_other_settings_are_refused_and_the_file_is_kept(first, second, name, tmp_path):
    path = tmp_path / "results"
    arguments = {"methods": greedy, **SMALL, "path": path}
    sweep(**arguments | first)
    before = path.read_bytes()
    with pytest.raises(ResultsFileError, match=f"other settings: {name}"):
        sweep(**arguments | second)
    assert path.read_bytes() == before


def test_another_kind_of_experiment_is_refused(tmp_path):
    sweep(greedy, **SMALL, path=tmp_path / "results")
    with pytest.raises(ResultsFileError, match="experiment"):
        critical_sparsity(greedy, **SMALL, path=tmp_path / "results")


def test_another_format_version_is_refused(tmp_path):
    path = tmp_path / "results"
    sweep(greedy, **SMALL, path=path)
    with closing(sqlite3.connect(path)) as database:
        assert database.execute("PRAGMA user_version").fetchone() == (1,)
        database.execute("PRAGMA user_version = 2")
    with pytest.raises(ResultsFileError, match="format version 2"):
        sweep(greedy, **SMALL, path=path)
    with pytest.raises(ResultsFileError, match="format version 2"):
        load_results(path)


@pytest.mark.parametrize("content", [b"x", b"k,rate\n" * 100, None])
def test_a_foreign_file_is_refused_and_kept(content, tmp_path):
    path = tmp_path / "results"
    if content is None:
        with closing(sqlite3.connect(path)) as database:
            database.execute("CREATE TABLE notes (text)")
    else:
        path.write_bytes(content)
    before = path.read_bytes()
    with pytest.raises(ResultsFileError, match="results file"):
        sweep(greedy, **SMALL, path=path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-4096],
        lambda data: data[:-4096] + bytes(4096),
        lambda data: data.replace(b'[{"method"', b'[?"method"'),
    ],
    ids=["cut short", "zeroed page", "garbled row"],
)
def test_a_damaged_file_is_refused_and_kept(damage, tmp_path):
    path = tmp_path / "results"
    sweep(greedy, **SMALL, path=path)
    path.write_bytes(damaged := damage(path.read_bytes()))
    for read in (load_results, lambda path: sweep(greedy, **SMALL, path=path)):
        with pytest.raises(ResultsFileError, match="cannot be used"):
            read(path)
    assert path.read_bytes() == damaged


def test_a_failed_write_is_explained_and_the_sweep_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr(_results_file, "_LOCK_WAIT_SECONDS", 0)
    path, blockers = tmp_path / "results", []

    def solver(A, y, k):
        if k == 6 and not blockers:
            blockers.append(sqlite3.connect(path))
            blockers[0].execute("BEGIN EXCLUSIVE")
        return greedy(A, y, k)

    with pytest.raises(OSError, match="run again to resume"):
        sweep(solver, **SMALL, path=path)
    blockers[0].close()
    assert len(load_results(path)) == 1
    assert list(sweep(solver, **SMALL, path=path)["trials"]) == [3, 3]


def test_a_file_left_empty_by_an_early_kill_is_taken_over(tmp_path):
    path = tmp_path / "results"
    with pytest.raises(FileNotFoundError):
        load_results(path)
    path.touch()
    assert load_results(path).empty
    assert list(sweep(greedy, **SMALL, path=path)["trials"]) == [3, 3]

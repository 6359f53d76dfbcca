import multiprocessing

import pandas as pd
import pytest
from PIL import Image

from fastpursuit import htp
from fastpursuit.cli import main
from fastpursuit.experiments import _runner, load_photograph, make_problem
from fastpursuit.experiments._papers import STUDIES, cghtp, gallery, rhtp
from tests.experiments.solvers import without_times


def reproduce(name, folder, *options):
    return main(["reproduce", name, "-o", str(folder), *options])


def test_the_list_covers_all_five_papers(capsys):
    assert main(["reproduce", "--list"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert [line.split()[0] for line in lines] == list(STUDIES)
    assert {line.split("-")[0] for line in lines} >= {"chtp", "nshtp", "stp", "cghtp", "rhtp"}


@pytest.mark.parametrize("name", STUDIES)
def test_every_study_writes_a_table_and_a_figure(name, tmp_path, capsys, monkeypatch):
    for module in (cghtp, gallery):
        monkeypatch.setattr(module, "load_photograph", lambda name: load_photograph(name)[::8, ::8])
    assert reproduce(name, tmp_path, "--trials", "1", "--points", "1") == 0
    assert {path.name for path in tmp_path.iterdir()} == {f"{name}.csv", f"{name}.png"}
    assert len(pd.read_csv(tmp_path / f"{name}.csv")) >= 2
    with Image.open(tmp_path / f"{name}.png") as figure:
        assert len(figure.getcolors()) > 10
    assert capsys.readouterr().out.startswith(f"{name}: ")


def test_a_paper_runs_all_its_studies(tmp_path):
    assert reproduce("rhtp", tmp_path, "--trials", "2", "--points", "2") == 0
    endings = ("fig1", "fig2", "fig3", "cost")
    assert {path.stem for path in tmp_path.iterdir()} == {f"rhtp-{end}" for end in endings}


def test_an_interrupted_paper_keeps_its_finished_studies(tmp_path, monkeypatch):
    def press_ctrl_c(*arguments):
        raise KeyboardInterrupt

    options = ["--trials", "2", "--points", "1"]
    with monkeypatch.context() as patch:
        patch.setitem(STUDIES, "rhtp-fig3", press_ctrl_c)
        assert reproduce("rhtp", tmp_path, *options) == 130
    with_its_times = (tmp_path / "rhtp-fig2.csv").read_text()
    monkeypatch.setattr(rhtp, "_error_curves", press_ctrl_c)
    assert reproduce("rhtp", tmp_path, *options) == 0
    assert (tmp_path / "rhtp-fig2.csv").read_text() == with_its_times
    assert not list(tmp_path.glob("*.sqlite"))


def test_a_lost_worker_process_gives_one_line(tmp_path, capsys, monkeypatch):
    def kill_our_workers(bar):
        for worker in set(multiprocessing.active_children()) - bystanders:
            worker.kill()

    bystanders = set(multiprocessing.active_children())
    monkeypatch.setattr(_runner.tqdm, "update", kill_our_workers)
    assert reproduce("rhtp-fig1", tmp_path, "--jobs", "2") == 1
    assert "repeat the command" in capsys.readouterr().err.splitlines()[-1]
    assert len(list(tmp_path.glob("*.sqlite"))) == 1


def test_an_option_that_a_study_cannot_use_is_pointed_out(tmp_path, capsys):
    assert reproduce("rhtp-fig1", tmp_path, "--trials", "1", "--points", "2") == 0
    notes = [line for line in capsys.readouterr().err.splitlines() if line.startswith("note")]
    assert notes == ["note: --points makes no difference to rhtp-fig1"]


def test_alpha_is_a_step_on_entries_of_variance_one_over_n():
    A, y, k, _ = make_problem(64, 256, 20)
    ours = cghtp._htp_at_alpha(A, y, k, alpha=3.5, normalize=False)
    theirs = htp(A / 2, y / 2, k, step=3.5, normalize=False)
    assert ours.history == pytest.approx(2 * theirs.history)


def test_full_uses_the_trial_count_of_the_paper(tmp_path):
    assert reproduce("cghtp-fig4-5", tmp_path, "--full", "--points", "1") == 0
    assert set(pd.read_csv(tmp_path / "cghtp-fig4-5.csv")["trials"]) == {500}


def test_an_interrupted_study_resumes_on_processes_to_the_serial_table(tmp_path, monkeypatch):
    options = ["--trials", "3", "--points", "2"]
    assert reproduce("stp-fig3", tmp_path / "serial", *options) == 0

    def press_ctrl_c(bar):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(_runner.tqdm, "update", press_ctrl_c)
        assert reproduce("stp-fig3", tmp_path, *options) == 130
    assert len(list(tmp_path.glob("*.sqlite"))) == 1
    assert reproduce("stp-fig3", tmp_path, *options, "--jobs", "2") == 0
    assert not list(tmp_path.glob("*.sqlite"))
    resumed, serial = (
        pd.read_csv(path / "stp-fig3.csv") for path in (tmp_path, tmp_path / "serial")
    )
    pd.testing.assert_frame_equal(without_times(resumed), without_times(serial))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["chtp-fig9"], "reproduce --list"),
        (["chtp", "--trials", "0"], "trials must be"),
        (["chtp", "--points", "-1"], "points must be"),
        (["chtp", "--jobs", "0"], "--jobs 0"),
        (["chtp", "--seed", "-1"], "seed must be"),
    ],
)
def test_bad_arguments_give_one_line(arguments, message, tmp_path, capsys):
    assert reproduce(arguments[0], tmp_path, *arguments[1:]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line

import pandas as pd
import pytest
from PIL import Image

from fastpursuit.cli import main
from fastpursuit.experiments import _runner, load_photograph
from fastpursuit.experiments._papers import STUDIES, cghtp, gallery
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
    assert {path.stem for path in tmp_path.iterdir()} == {"rhtp-fig1", "rhtp-fig2", "rhtp-fig3"}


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
    ],
)
def test_bad_arguments_give_one_line(arguments, message, tmp_path, capsys):
    assert reproduce(arguments[0], tmp_path, *arguments[1:]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line

import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from PIL import Image

import fastpursuit as fp
from fastpursuit.cli import main
from fastpursuit.cli._files import writing

A = np.random.default_rng(0).standard_normal((20, 40))
X = np.zeros(40)
X[[3, 17]] = 1.5, -2
LOADERS = {
    "npy": np.load,
    "npz": lambda name: np.load(name)["x"],
    "mat": lambda name: scipy.io.loadmat(name)["x"],
    "mtx": lambda name: scipy.io.mmread(name).toarray(),
    "csv": lambda name: np.loadtxt(name, complex, delimiter=","),
    "tsv": lambda name: np.loadtxt(name, complex, delimiter="\t"),
    "txt": lambda name: np.loadtxt(name, complex),
}


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savez("p.npz", A=A, y=A @ X, several=np.outer(A @ X, range(6)), turned=1j * A @ X)
    np.savetxt("A.csv", A, delimiter=",")
    np.savetxt("y.txt", [A @ X])


def solve(arguments):
    return main(["solve", "--method", "htp", *arguments.split()])


def test_prints_the_support_coefficients_residual_and_status(capsys):
    assert solve("A.csv -k 2 y.txt") == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    fields = {line[0]: line[1] for line in lines}
    assert lines[-2:] == [["3", "1.5"], ["17", "-2"]]
    assert fields["Status:"] == "TOLERANCE"
    assert float(fields["Residual:"]) < 1e-12


@pytest.mark.parametrize(
    "options", ["-k 2", "--method omp --atol 1e-6", "--method basis_pursuit", "-k 2 -o x.npy"]
)
def test_json(options, capsys):
    assert solve(f"p.npz --json {options}") == 0
    record = json.loads(capsys.readouterr().out)
    assert record.pop("coef") == pytest.approx([1.5, -2])
    assert record.pop("residual_norm") < 1e-12
    assert record.pop("n_iter") > 0
    assert record.pop("method") in f"htp {options}".split()
    assert record == {"status": "TOLERANCE", "converged": True, "n": 40, "support": [3, 17]}


@pytest.mark.parametrize("options", ["-k 2", "--atol 1e-6", ""])
def test_the_default_method_needs_no_option(options, capsys):
    assert main(["solve", "p.npz", "--json", *options.split()]) == 0
    assert json.loads(capsys.readouterr().out)["support"] == [3, 17]


def test_methods_that_take_no_k(capsys):
    assert solve("p.npz --json --method lasso --penalty 0.5 --progress") == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["coef"] == pytest.approx(fp.lasso(A, A @ X, 0.5).coef)
    assert "lasso: " in output.err
    assert solve("p.npz --json --method estimate --noise 0.25") == 0
    assert json.loads(capsys.readouterr().out)["noise"] == pytest.approx(0.25)


def test_json_of_a_complex_answer_and_of_several(capsys):
    assert solve("p.npz -k 2 --json --y-var turned") == 0
    assert json.loads(capsys.readouterr().out)["coef_imag"] == pytest.approx([1.5, -2])
    assert solve("p.npz -k 2 --json --y-var several") == 0
    assert [r["support"] for r in json.loads(capsys.readouterr().out)] == [[]] + [[3, 17]] * 5


@pytest.mark.parametrize("extension", LOADERS)
@pytest.mark.parametrize(
    ("name", "x"), [("y", X), ("several", np.outer(X, range(6))), ("turned", 1j * X)]
)
def test_writes_the_format_of_the_extension(extension, name, x):
    assert solve(f"p.npz -k 2 --y-var {name} -o x.{extension}") == 0
    np.testing.assert_allclose(LOADERS[extension](f"x.{extension}").squeeze(), x, rtol=1e-13)


@pytest.mark.parametrize("name", ["y", "several", "turned"])
def test_plot(name):
    assert solve(f"p.npz -k 2 --y-var {name} --plot x.png") == 0
    with Image.open("x.png") as picture:
        assert len(picture.getcolors(2**24)) > 10


def test_a_missing_plot_extra_is_reported_before_any_work(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert solve("p.npz -k 2 -o x.npy --plot x.png") == 1
    assert 'pip install ".[plot]"' in capsys.readouterr().err
    assert not os.path.exists("x.npy")


@pytest.mark.parametrize(
    ("error", "status"), [(OSError(28, "No space left"), 1), (KeyboardInterrupt(), 130)]
)
def test_a_failed_write_leaves_the_old_file_and_no_draft(error, status, monkeypatch):
    def fail(file, x):
        file.write(b"half")
        raise error

    monkeypatch.setitem(writing.WRITERS, ".csv", fail)
    Path("x.csv").write_text("old")
    before = set(os.listdir())
    assert solve("p.npz -k 2 -o x.csv") == status
    assert Path("x.csv").read_text() == "old"
    assert set(os.listdir()) == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("p.npz -k 2 -o p.npz", "p.npz: it is an input"),
        ("A.csv y.txt -k 2 -o link.csv", "link.csv: it is an input"),
        ("p.npz -k 2 -o x.xlsx", "x.xlsx: its extension"),
        ("p.npz -k 2 -o absent/x.npy", "does not exist"),
        ("p.npz -k 2 --plot x.csv", "x.csv: its extension"),
        ("p.npz -k 2 --decimal comma", "--decimal is for delimited text"),
        ("p.npz -k 21", "k must be between 0 and 20"),
        ("p.npz", "htp needs k"),
        ("p.npz -k 2 --method basis_pursuit", "takes no k"),
        ("p.npz -k 2 --max-iter 0", "max_iter must be"),
        ("A.csv typo.csv -k 2", "y (typo.csv, starting at line 2) has shape (19, 1)"),
        ("A.csv hole.csv -k 2", "hole.csv, line 2: cell 2 is empty"),
    ],
)
def test_an_error_is_one_line_and_changes_no_file(arguments, message, capsys):
    os.symlink("y.txt", "link.csv")
    Path("typo.csv").write_text("about 1.5\n" + "2.5\n" * 19)
    Path("hole.csv").write_text("1,2,3\n4,,6\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert solve(arguments) == 1
    output = capsys.readouterr()
    (line,) = output.err.splitlines()
    assert message in line
    assert output.out == ""
    assert {path: path.read_bytes() for path in Path().iterdir()} == before

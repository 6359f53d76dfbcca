import re

import pytest
from numpy.testing import assert_array_equal

import fastpursuit as fp

from ..problems import FORMS, problem


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("method", "options"), [("htp", {"k": 6}), ("auto", {"k": 6}), ("lasso", {"penalty": 0.1})]
)
def test_one_solve_counts_its_iterations_only_on_request(method, options, form, capsys):
    A, _, y = problem()
    solver = fp.Solver(FORMS[form](A), method=method, **options)
    shown = solver.solve(y, progress=True)
    last_line = capsys.readouterr().err.split("\r")[-1]
    assert last_line.startswith(f"{method}: {shown.n_iter} iterations")
    assert bool(re.search(r"\d+ products", last_line)) == (form == "operator")
    assert_array_equal(solver.solve(y).x, shown.x)
    assert capsys.readouterr() == ("", "")


def test_an_exception_ends_the_line(capsys):
    A, _, y = problem()
    with pytest.raises(ZeroDivisionError):
        fp.htp(A, y, 6, progress=True, callback=lambda result: 1 / 0)
    assert capsys.readouterr().err.endswith("\n")

"""Columns by name, ``--include`` and ``--groups``."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io

import fastpursuit as fp
from fastpursuit.cli import main

NAMES = ["one", "age", "dose, mg", "site b", "site c", "größe"]
GROUPS = list("aabccd")
A = np.random.default_rng(0).standard_normal((12, 6))
Y = A @ [0.01, 0, 3, 1, -1, 0]
FRAME = pd.DataFrame(A, columns=NAMES)
PLAIN = pd.DataFrame(A).to_csv(header=False, index=False)


@pytest.fixture(autouse=True)
def _in_a_folder_with_a_problem(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    FRAME.to_csv("A.csv", index=False)
    pd.Series(Y, name="outcome").to_csv("y.csv", index=False)


@pytest.fixture
def solve(capsys):
    """Return the JSON record, or the error's line."""

    def run(*arguments):
        failed = main(["solve", "A.csv", "y.csv", "--json", "--method", "ols", *arguments])
        output = capsys.readouterr()
        return output.err if failed else json.loads(output.out)

    return run


def test_the_summary_names_the_chosen_columns(capsys):
    assert main(["solve", "A.csv", "y.csv", "-k", "4"]) == 0
    assert capsys.readouterr().out.splitlines()[-5:] == [
        "      index  name      coefficient",
        "          0  one        0.01",
        "          2  dose, mg   3",
        "          3  site b     1",
        "          4  site c    -1",
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (FRAME.to_csv(), ["dose, mg"]),
        (FRAME.to_csv(index_label=False), ["dose, mg"]),
        (FRAME.rename(index="r{}".format).to_csv(index_label="id"), ["dose, mg"]),
        (FRAME.to_csv(sep=";", decimal=","), ["dose, mg"]),
        (FRAME.to_csv(sep=" ", index=False), ["dose, mg"]),
        ("Trial 3, second run\n\n" + FRAME.to_csv(index=False), ["dose, mg"]),
        ("".join(f",{line},\n" for line in FRAME.to_csv(index=False).splitlines()), ["dose, mg"]),
        ("a,b,c,d,e,f\nkg,kg,mg,kg,kg,kg\n" + PLAIN, ["c mg"]),
        ("# a,b,c,d,e,f\n" + PLAIN, ["c"]),
        ("# written today, by hand\n" + PLAIN, None),
        ("a,b,c,d,e\n" + PLAIN, None),
        (pd.DataFrame(A).to_csv(), None),
        (PLAIN, None),
    ],
    ids=range(13),
)
def test_names_line_up_with_their_columns_or_are_not_shown(text, expected, solve):
    Path("A.csv").write_text(text, "utf-8")
    record = solve("-k", "1")
    assert (record["support"], record.get("names")) == ([2], expected)


@pytest.mark.parametrize(
    "words", [["age", "größe"], ["1,5"], ["age, 5"], ["1", "--include", "name:größe"]]
)
def test_include_takes_names_and_indices(words, solve):
    record = solve("-k", "1", "--include", *words)
    assert record["support"] == [1, 2, 5]
    assert record["coef"] == pytest.approx(np.linalg.lstsq(A[:, [1, 2, 5]], Y, rcond=None)[0])


def test_a_name_may_hold_a_comma(solve):
    assert solve("-k", "0", "--include", "dose, mg")["support"] == [2]
    assert solve("-k", "0", "--include", 'one,"dose, mg"')["support"] == [0, 2]


def test_a_name_that_could_be_an_index_is_never_guessed(solve):
    Path("A.csv").write_text("1,2,3,4,5,600\n" + PLAIN)
    options = "-k", "0", "--header", "--include"
    assert "write name:3 or index:3" in solve(*options, "3")
    assert solve(*options, "name:3", "index:3", "600")["support"] == [2, 3, 5]


GROUP_FILES = {
    "column": "\n".join(f"kind {label}" for label in GROUPS),
    "row": ";".join(GROUPS),
    "spreadsheet": "sep=,\n" + ",\n".join(GROUPS) + ",",
    "spaces": "1 1 2 3 3 4",
    "heading": "\n".join(["Group", *GROUPS]),
    "heading of numbers": "\n".join(["factor", *"112334"]),
    "by index": pd.Series(GROUPS).to_csv(),
    "by name": pd.Series(GROUPS, NAMES).iloc[::-1].to_csv(header=False),
}


def test_groups_come_from_a_list_or_a_file(solve):
    expected = fp.omp(A, Y, 2, groups=GROUPS)
    assert list(expected.support) == [2, 3, 4]
    np.save("g.npy", GROUPS)
    scipy.io.savemat("g.mat", {"groups": [1, 1, 2, 3, 3, 4], "other": 0})
    for name, text in GROUP_FILES.items():
        Path(name).write_text(text, "utf-8")
    for words in [GROUPS, *([word] for word in [",".join(GROUPS), "g.npy", "g.mat", *GROUP_FILES])]:
        record = solve("-k", "2", "--method", "omp", "--groups", *words)
        assert record["coef"] == pytest.approx(expected.coef), words


@pytest.mark.parametrize(
    ("arguments", "text", "message"),
    [
        ("--include ages", "", "no column 'ages'; did you mean 'age'?"),
        ("--include 6", "", "its indices are 0 to 5"),
        ("--include -1", "", "its indices are 0 to 5"),
        ("--include 0 --method iht", "", "include is not supported by iht"),
        ("--groups a,b", "", "one label for each of the 6 columns"),
        ("--groups a,a,,b,b,c", "", "the group of column 2 is ''"),
        ("--groups absent.txt", "", "absent.txt"),
        ("--groups g.txt", "a\na\nb\nb\nc\nc\nd", "a label for each of the 6 columns"),
        ("--groups g.txt", "a\na\nNA\nb\nc\nc", "the group of column 2 is 'NA'"),
        ("--groups g.txt", "one,a\nage,b", "each of the 6 columns of A once"),
        ("--groups g.txt", "one,a\nages,b", "no column 'ages'"),
        ("--groups g.txt -o g.txt", "a,a,b,b,c,c", "it is an input"),
    ],
)
def test_a_mistake_is_named(arguments, text, message, solve):
    Path("g.txt").write_text(text)
    assert message in solve("-k", "1", *arguments.split())


def test_a_repeated_name_is_not_guessed(solve):
    Path("A.csv").write_text("a,b,a,d,e,f\n" + PLAIN)
    assert "[0, 2] are all named 'a'" in solve("-k", "1", "--include", "a")

"""What `groups` and `include` may be, and what is said of the rest."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import fastpursuit as fp

from ..grouped_problems import GROUPED
from ..problems import problem

A, _, Y = problem(20, 12, 6, noise=0.1)
LABELS = np.array([2, 0, 0, 1, 2, 3, 3, 3, 1, 4, 0, 5])
NAMES = ["b", "a", 1, "1", None, (1, 2)]


@pytest.mark.parametrize(
    "groups",
    [
        LABELS.tolist(),
        -0.5 * LABELS,
        LABELS.astype(str),
        LABELS.astype("datetime64[D]"),
        [NAMES[label] for label in LABELS],
        tuple((label % 2, label // 2) for label in LABELS),
        pd.Series(LABELS, index=range(12, 0, -1)),
        pd.Categorical(LABELS),
        pd.MultiIndex.from_arrays([LABELS % 2, LABELS // 2]),
    ],
    ids=lambda groups: type(groups).__name__,
)
def test_labels_may_be_of_any_hashable_kind(groups):
    expected = fp.omp(A, Y, 3, groups=LABELS)
    assert_array_equal(expected.support, np.flatnonzero(np.isin(LABELS, LABELS[expected.support])))
    assert_array_equal(fp.omp(A, Y, 3, groups=groups).x, expected.x)


@pytest.mark.parametrize(
    "include",
    [
        (7, 2),
        {2, 7},
        range(2, 8, 5),
        [2, 7, 2],
        np.uint8([2, 7]),
        [2.0, 7.0],
        np.arange(12) % 5 == 2,
    ],
    ids=str,
)
def test_included_columns_may_be_given_in_any_order_or_as_a_mask(include):
    assert_array_equal(fp.omp(A, Y, 0, include=include).support, [2, 7])


@pytest.mark.parametrize(
    "options", [{"include": []}, {"groups": range(12)}, {"groups": None, "include": None}]
)
def test_options_that_say_nothing_change_nothing(options):
    assert_array_equal(fp.htp(A, Y, 3, **options).x, fp.htp(A, Y, 3).x)


def test_a_mask_is_not_taken_for_the_indices_that_it_equals():
    is_kept = np.isin(range(12), [2, 7])
    assert_array_equal(fp.omp(A, Y, 0, include=is_kept.astype(int).tolist()).support, [0, 1])
    assert_array_equal(fp.omp(A, Y, 0, include=is_kept.tolist()).support, [2, 7])


def test_an_included_column_leaves_its_group():
    y = A[:, [0, 1, 2, 10]] @ [1, 1, 1, 1]
    assert_array_equal(fp.omp(A, y, 1, groups=LABELS, include=0).support, [0, 1, 2, 10])


@pytest.mark.parametrize("method", GROUPED)
def test_every_column_may_be_included(method):
    result = getattr(fp, method)(A, Y, 0, include=range(12))
    assert np.allclose(result.x, np.linalg.lstsq(A, Y)[0])


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"groups": LABELS[1:]}, ValueError, "groups .* each of the 12 columns, not 11"),
        ({"groups": LABELS.reshape(3, 4)}, ValueError, r"groups .* not shape \(3, 4\)"),
        ({"groups": [[0, 1], [2, 3]]}, ValueError, "groups must have one label for each"),
        ({"groups": [[0]] * 12}, TypeError, "groups .* unhashable"),
        ({"groups": 3}, TypeError, "groups .* not int"),
        ({"groups": "aaaabbbbcccc"}, TypeError, "groups .* not str"),
        ({"groups": iter(LABELS)}, TypeError, "groups .* in a list or an array"),
        ({"groups": dict(enumerate(LABELS))}, TypeError, "groups .* not dict"),
        ({"groups": np.where(LABELS, LABELS, np.nan)}, ValueError, "groups .* missing"),
        ({"groups": pd.array([*LABELS[1:], None], "Int64")}, ValueError, "groups .* missing"),
        ({"include": [0, 12]}, ValueError, "include .* between 0 and 11, .* not 12"),
        ({"include": [-1]}, ValueError, "include .* between 0 and 11, .* not -1"),
        ({"include": [np.inf]}, ValueError, "include .* between 0 and 11"),
        ({"include": [0.5]}, TypeError, "include .* integers"),
        ({"include": [np.nan]}, TypeError, "include .* integers"),
        ({"include": ["age"]}, TypeError, "include must hold column indices"),
        ({"include": [[0, 1]]}, ValueError, r"include .* not shape \(1, 2\)"),
        ({"include": [True, False]}, ValueError, "include as a mask .* 12 columns"),
        ({"include": True}, ValueError, "include as a mask"),
        ({"include": range(11)}, ValueError, "k .* 0 and 1 .*beside the 11 included"),
        ({"groups": np.zeros(12)}, ValueError, "k must be between 0 and 1 .*groups"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_options_are_explained(options, error, message):
    with pytest.raises(error, match=message):
        fp.htp(A, Y, 2, **options)


@pytest.mark.parametrize("method", GROUPED)
def test_more_columns_than_the_rows_can_fit_are_refused(method):
    solve, rows = getattr(fp, method), slice(5)
    with pytest.raises(ValueError, match="include has 6 columns, more than the 5 rows can fit"):
        solve(A[rows], Y[rows], 0, include=range(6))
    with pytest.raises(ValueError, match=r"k must be between 0 and 3 .* the 5 rows can fit"):
        solve(A[rows], Y[rows], 4, include=[0, 1])
    with pytest.raises(ValueError, match=r"k must be between 0 and 2 .* the 5 rows can fit"):
        solve(A[rows], Y[rows], 3, groups=np.arange(12) // 2)

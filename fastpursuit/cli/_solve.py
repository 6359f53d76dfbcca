"""``fastpursuit solve``: recover x from A and y in files."""

import argparse
import os
from pathlib import Path
from typing import Any

from fastpursuit._arguments.methods import REGISTRY
from fastpursuit._routes import oneshot as _oneshot
from fastpursuit.cli import _report

_DECIMAL_MARKS = {"point": ".", "comma": ","}
_PICTURES = (".png", ".pdf", ".svg")
_SOLVER_OPTIONS = ("penalty", "atol", "tol", "max_iter", "positive", "joint", "noise", "progress")


def add_parser(subparsers: Any) -> None:
    """Declare the subcommand and its options."""
    parser = subparsers.add_parser(
        "solve",
        help="recover x from A and y in files",
        usage="%(prog)s A_FILE [Y_FILE] [-k K] [--method M] [--atol E] [-o OUT] [options]",
        description="Find a sparse x with y = Ax + noise. The files may be .npy, .npz, .mat, "
        "Matrix Market or delimited text.",
    )
    add = parser.add_argument
    add("a_file", type=Path, metavar="A_FILE", help="A, or a .mat or .npz with both A and y")
    y_file = add("y_file", type=Path, metavar="Y_FILE", help="y, or a column for each signal")
    y_file.required = False  # with nargs="?", no option could stand between the two files

    add = parser.add_argument_group("solving").add_argument
    add("-k", type=int, help="the number of nonzeros")
    add(
        "--method",
        default="auto",
        choices=sorted(REGISTRY),
        metavar="M",
        help="one of %(choices)s (auto)",
    )
    add("--penalty", type=float, metavar="P", help="for lasso: the weight of the 1-norm of x")
    add("--atol", type=float, metavar="E", help="stop at this norm of the residual: the noise's")
    add(
        "--tol",
        type=float,
        metavar="T",
        help="stop at this fraction of the norm of y",
    )
    add("--max-iter", type=int, metavar="N", help="the most iterations")
    add("--positive", action="store_const", const=True, help="allow no negative entry in x")
    add("--joint", action="store_const", const=True, help="give all signals one support")
    add("--noise", type=float, metavar="S", help="for estimate: the noise's standard deviation")
    several: dict[str, Any] = {"nargs": "+", "action": "extend"}
    add("--include", metavar="COLUMN", help="always fit these, by name or index", **several)
    add("--groups", metavar="LABEL", help="each column's group, or a file of them", **several)
    add("--grid", type=int, metavar="SIDE", help="for estimate: the shape of x", **several)
    add("--basis", metavar="NAME", help="for estimate: dct, or a wavelet such as db4")
    add("--bands", metavar="LABEL", help="for estimate: given as --groups is", **several)

    add = parser.add_argument_group("output").add_argument
    add("-o", "--output", type=Path, metavar="OUT", help="write x, as OUT's extension says")
    add("--plot", type=Path, metavar="PNG", help="draw x and the residual (.png, .pdf or .svg)")
    add("--progress", action="store_const", const=True, help="count signals or iterations")
    add("--json", action="store_true", help="print the result as JSON")

    add = parser.add_argument_group("input").add_argument
    add("--a-var", metavar="NAME", help="the variable that holds A (A)")
    add("--y-var", metavar="NAME", help="the variable that holds y (y or b)")
    add("--decimal", choices=_DECIMAL_MARKS, help="the decimal mark in text")
    either = argparse.BooleanOptionalAction
    add("--header", action=either, help="whether a first row of numbers only labels the columns")
    add("--index", action=either, help="whether the first column only labels the rows")


def run(args: argparse.Namespace) -> int:
    """Read the files, solve, and write or print the answer."""
    from fastpursuit.cli._columns import Columns
    from fastpursuit.cli._files.writing import WRITERS, check_target, replacing

    inputs = [path for path in (args.a_file, args.y_file) if path]
    inputs += map(Path, filter(os.path.exists, (args.groups or []) + (args.bands or [])))
    for path, suffixes in ((args.output, WRITERS), (args.plot, _PICTURES)):
        if path:
            check_target(path, suffixes, inputs)
    figure = _report.new_figure() if args.plot else None
    A, y = _read(args)

    options = {name: value for name in _SOLVER_OPTIONS if (value := vars(args)[name]) is not None}
    columns = Columns(A.array.shape[1], A.headers)
    if args.include:
        options["include"] = columns.included(args.include)
    if args.groups:
        options["groups"] = columns.groups(args.groups)
    if args.bands:
        options["bands"] = columns.groups(args.bands)
    if args.grid:
        options["grid"] = tuple(args.grid)
    if args.basis:
        options["basis"] = _basis(args.basis, options.get("grid", A.array.shape[1]))
    answer = _oneshot.solve(args.method, A.array, y.array, args.k, options)
    results = list(answer) if y.array.ndim == 2 else [answer]

    if args.output:
        with replacing(args.output) as file:
            WRITERS[args.output.suffix.lower()](file, answer.x)
    if args.plot:
        with replacing(args.plot) as file:
            _report.draw(figure, results, file, args.plot.suffix[1:].lower())
    if args.json:
        print(_report.as_json(results, columns.names))
        return 0
    m, n = A.array.shape
    print(f"A:           {m} by {n}, from {A.source}")
    print(f"y:           {m} by {len(results)}, from {y.source}")
    print(_report.as_text(results, y.array.reshape(m, -1), columns.names, not args.output))
    for path in filter(None, (args.output, args.plot)):
        print(f"Wrote:       {path}")
    return 0


def _basis(name: str, shape: Any) -> Any:
    from fastpursuit.operators import dct_basis, wavelet_basis

    return dct_basis(shape) if name == "dct" else wavelet_basis(shape, name)


def _read(args: argparse.Namespace) -> Any:
    from fastpursuit.cli._files.problem import read_problem
    from fastpursuit.cli._files.text import TextReader

    reader = TextReader(_DECIMAL_MARKS.get(args.decimal), args.header, args.index)
    problem = read_problem(args.a_file, args.y_file, args.a_var, args.y_var, reader)
    for name in ("decimal", "header", "index"):
        if vars(args)[name] is not None and not reader.was_used:
            raise ValueError(f"--{name} is for delimited text, and no input is such; leave it out")
    return problem

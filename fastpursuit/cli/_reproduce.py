"""``fastpursuit reproduce``: run the papers' experiments."""

import argparse
import multiprocessing
import sys
from collections.abc import Collection
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path
from typing import Any


def add_parser(subparsers: Any) -> None:
    """Describe the subcommand's arguments."""
    parser = subparsers.add_parser(
        "reproduce",
        help="run an experiment from one of the papers",
        description="Run a study, and write its table and figure as NAME.csv and NAME.png. "
        "An interrupted command resumes when it is repeated.",
    )
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument(
        "name",
        nargs="?",
        metavar="NAME",
        help="a study, or a paper such as chtp for all of its own",
    )
    what.add_argument("--list", action="store_true", help="list the studies")
    parser.add_argument("--full", action="store_true", help="use the paper's trials and grids")
    parser.add_argument("--trials", type=int, metavar="N", help="trials at each point")
    parser.add_argument("--points", type=int, metavar="N", help="most points along each axis")
    parser.add_argument("--seed", type=int, default=0, help="fixes the problems (default 0)")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes (default 1)")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("results"),
        metavar="DIR",
        help="where to write (default results)",
    )


def run(args: argparse.Namespace) -> int:
    """List the studies, or run those that are named."""
    from fastpursuit.experiments._papers import STUDIES, Run

    if args.list:
        width = max(map(len, STUDIES))
        for name, study in STUDIES.items():
            print(f"{name:{width}}  {study.__doc__}")
        return 0

    names = _select(args.name, STUDIES)
    with _executor(args.jobs) as executor:
        runs = [
            Run(
                name,
                args.output,
                full=args.full,
                n_trials=args.trials,
                n_points=args.points,
                seed=args.seed,
                executor=executor,
                progress=sys.stderr.isatty(),
            )
            for name in names
        ]
        for each in runs:
            _complete_and_print(each, STUDIES[each.name])
    # Only now, so that an interruption does not lose the studies that came before it.
    for each in runs:
        each.discard_checkpoints()
    return 0


def _complete_and_print(study_run: Any, study: Any) -> None:
    try:
        report, files = study_run.complete(study)
    except BrokenExecutor as error:
        raise OSError("a worker process died; repeat the command to resume") from error
    print(f"{study_run.name}: {report.caption}")
    print(report.digest.to_string(float_format="{:.4g}".format, na_rep="-"))
    print("wrote", *files, end="\n\n", flush=True)
    for option in study_run.idle_options():
        print(f"note: --{option} makes no difference to {study_run.name}", file=sys.stderr)


def _select(wanted: str, names: Collection[str]) -> list[str]:
    selected = [name for name in names if wanted in (name, name.partition("-")[0])]
    if not selected:
        raise ValueError(f"there is no study named {wanted!r}; see fastpursuit reproduce --list")
    return selected


def _executor(jobs: int) -> Any:
    if jobs < 1:
        raise ValueError(f"--jobs {jobs} is too few; pass 1 or more")
    if jobs == 1:
        return nullcontext()
    # Forking a process whose BLAS has started threads can hang.
    return ProcessPoolExecutor(jobs, mp_context=multiprocessing.get_context("spawn"))

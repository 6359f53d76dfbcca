"""The sections that race fastpursuit against a peer."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from ..shared import plain_numpy
from ..shared.entrants import one_shot, plain, prepared, scikit_learn_api, spams_omp
from ..shared.problems import BATCH, EASY, LARGE, SINGLE, Case
from ..shared.race import Entrant, Outcome, race
from ..shared.tables import (
    Comparison,
    Target,
    format_ratio,
    format_seconds,
    print_comparisons,
    print_table,
)
from .settings import Settings

MAIN_METHODS = ("omp", "htp", "chtp", "sp", "stp")
WITHOUT_LEAST_SQUARES = ("iht", "niht", "cgiht", "nsiht")


def one_shot_section(settings: Settings) -> None:
    """One-shot calls, input checks included."""
    _main_methods(settings, one_shot, Target(6, 12, each=3), Target(1.4, 3))


def prepared_section(settings: Settings) -> None:
    """Solver.solve, set-up left out."""
    _main_methods(settings, prepared, Target(12, 30), Target(6, 15))


def large_section(settings: Settings) -> None:
    """Solver.solve on a large matrix, set-up left out."""
    comparisons = []
    for method in settings.methods or ["htp"]:
        peer_name, peer = _fastest_peer(method)
        outcomes = _race_cases(settings, [LARGE], [prepared(method), peer])
        target = Target(10, 50) if method == "htp" else None
        comparisons.append(Comparison(method, peer_name, outcomes, target))
    print_comparisons(comparisons)


def batch_section(settings: Settings) -> None:
    """Batches on one and two threads, set-up included."""
    comparisons = []
    for method in settings.methods or ["omp"]:
        entrants = [one_shot(method), one_shot(method, threads=2)]
        pairs = [(f"{method}, 2 threads", "itself, 1 thread", (1, 0), Target(1.7, 1.95))]
        if method == "omp":
            entrants += [spams_omp(), spams_omp(threads=2)]
            pairs[:0] = [
                ("omp, 1 thread", "SPAMS, 1 thread", (0, 2), Target(3, 6)),
                ("omp, 2 threads", "SPAMS, 2 threads", (1, 3), Target(3, 6)),
            ]
        outcomes = _race_cases(settings, BATCH, entrants)
        for call, peer_name, (ours, peer), target in pairs:
            paired = {case: (sides[ours], sides[peer]) for case, sides in outcomes.items()}
            comparisons.append(Comparison(call, peer_name, paired, target))
    print_comparisons(comparisons)


def methods_section(settings: Settings) -> None:
    """One-shot calls of the other methods, on problems that all of them recover."""
    others = [method for method in plain_numpy.RECURRENCES if method not in MAIN_METHODS]
    comparisons = []
    for method in settings.methods or others:
        outcomes = _race_cases(settings, EASY, [one_shot(method), plain(method)], calls=3)
        target = Target(1 if method in WITHOUT_LEAST_SQUARES else 3, each=1)
        comparisons.append(Comparison(method, "plain NumPy", outcomes, target))
    print_comparisons(comparisons)


def recover_section(settings: Settings) -> None:
    """Time of recover over that of htp, on clean, noisy and hopeless problems."""
    routes = {"one-shot": one_shot, "prepared": prepared}
    comparisons = [
        Comparison(
            f"recover, {name}",
            f"htp, {name}",
            _race_cases(settings, SINGLE, [route("recover"), route("htp")]),
            Target(1.5, 1, at_most=True),
        )
        for name, route in routes.items()
    ]
    print_comparisons(comparisons, at_most=True)

    rows = []
    for problem, case, noise in [
        ("noise 0.01", Case(200, 600, 30), 0.01),
        ("noise 0.01", Case(400, 800, 80), 0.01),
        ("hopeless", Case(100, 1000, 50), 0.0),
        ("hopeless", Case(300, 1000, 200), 0.0),
    ]:
        for name, route in routes.items():
            entrants = [route("recover"), route("htp")]
            ours, htp = race(case, entrants, settings.rounds, calls=2, noise=noise)
            times = map(format_seconds, (ours.seconds, htp.seconds))
            errors = f"{np.median(ours.errors):.3g} / {np.median(htp.errors):.3g}"
            rows.append(
                [problem, case, name, *times, format_ratio(ours.relative_time(htp)), errors]
            )
    print_table(
        ["problem", "case", "route", "recover", "htp", "ratio", "median error: recover / htp"], rows
    )


def sklearn_section(settings: Settings) -> None:
    """fastpursuit.sklearn against scikit-learn, with the same arguments."""
    names = ["orthogonal_mp", "orthogonal_mp_gram", "OrthogonalMatchingPursuit"]
    # A tenth of the signals keeps scikit-learn's share of the run short.
    batches = [case._replace(batch=case.batch // 10) for case in BATCH]
    comparisons = []
    for label, cases, calls, target in [
        ("one target", SINGLE, [*names, "OrthogonalMatchingPursuitCV"], Target(3)),
        ("batch", batches, names, Target(20)),
    ]:
        for name in calls:
            # precompute=True is scikit-learn's fastest setting on a batch, and False on one target.
            entrants = [
                scikit_learn_api(module, name, precompute=label == "batch")
                for module in ("fastpursuit.sklearn", "sklearn.linear_model")
            ]
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Orthogonal matching pursuit ended prematurely")
                outcomes = {case: race(case, entrants, settings.rounds, calls=2) for case in cases}
            comparisons.append(Comparison(f"{name}, {label}", "scikit-learn", outcomes, target))
    print_comparisons(comparisons)


def _main_methods(
    settings: Settings, route: Callable[[str], Entrant], over_numpy: Target, over_spams: Target
) -> None:
    comparisons = []
    for method in settings.methods or MAIN_METHODS:
        peer_name, peer = _fastest_peer(method)
        outcomes = _race_cases(settings, SINGLE, [route(method), peer])
        target = over_spams if method == "omp" else over_numpy
        comparisons.append(Comparison(method, peer_name, outcomes, target))
        if method == "omp":
            peer = scikit_learn_api("sklearn.linear_model", "orthogonal_mp")
            outcomes = _race_cases(settings, SINGLE, [route(method), peer])
            comparisons.append(Comparison(method, "scikit-learn", outcomes))
    print_comparisons(comparisons)


def _fastest_peer(method: str) -> tuple[str, Entrant]:
    return ("SPAMS", spams_omp()) if method == "omp" else ("plain NumPy", plain(method))


def _race_cases(
    settings: Settings, cases: Sequence[Case], entrants: Sequence[Entrant], calls: int = 0
) -> dict[Case, Sequence[Outcome]]:
    return {
        case: race(case, entrants, settings.rounds, calls=calls) for case in settings.cases or cases
    }

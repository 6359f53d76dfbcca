"""Markdown tables of measurements, and of how they stand against their targets."""

from collections.abc import Sequence
from statistics import fmean, geometric_mean
from typing import NamedTuple

from tabulate import tabulate

from .problems import Case
from .race import Outcome

# Two correct solvers can differ on a borderline problem, but not on more than this share.
RECOVERY_SLACK = 0.05


class Target(NamedTuple):
    """Bounds on a ratio's geometric mean (`required`, `aim`) and on every case (`each`)."""

    required: float
    aim: float | None = None
    each: float | None = None
    at_most: bool = False

    def meets(self, ratio: float, bound: float) -> bool:
        return ratio <= bound if self.at_most else ratio >= bound

    def describe(self) -> tuple[str, str]:
        """Return the cells of the columns "required" and "aim"."""
        sign = "≤" if self.at_most else "≥"
        each = f", each case {sign} {self.each:g}×" if self.each else ""
        return f"{sign} {self.required:g}×{each}", f"{self.aim:g}×" if self.aim else ""

    def verdict(self, ratios: Sequence[float]) -> str:
        mean = geometric_mean(ratios)
        cases_pass = self.each is None or all(self.meets(ratio, self.each) for ratio in ratios)
        if not (cases_pass and self.meets(mean, self.required)):
            return "MISSED"
        return "aim met" if self.aim and self.meets(mean, self.aim) else "met"


class Comparison(NamedTuple):
    """One call against one peer: our outcome and the peer's on each case."""

    call: str
    peer: str
    outcomes: dict[Case, Sequence[Outcome]]
    target: Target | None = None


def print_table(headers: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print a Markdown table and a blank line."""
    print(tabulate(rows, headers, tablefmt="github", disable_numparse=True), "\n", flush=True)


def format_seconds(seconds: float) -> str:
    """Write a time to three digits, in the unit that suits it."""
    for unit, size in (("µs", 1e-6), ("ms", 1e-3)):
        if seconds < 999.5 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds:.3g} s"


def format_ratio(ratio: float) -> str:
    """Write a ratio to about three digits."""
    return f"{ratio:.2f}×" if ratio < 10 else f"{ratio:.1f}×"


def print_comparisons(comparisons: Sequence[Comparison], at_most: bool = False) -> None:
    """Print each case, then each geometric mean beside its target.

    The ratio is the peer's time over ours or, with `at_most`, ours over the peer's.
    """
    details, summary = [], []
    for call, peer_name, outcomes, target in comparisons:
        ratios = []
        for case, (ours, peer) in outcomes.items():
            ratios.append(ours.relative_time(peer) if at_most else peer.relative_time(ours))
            times = map(format_seconds, (ours.seconds, peer.seconds))
            recovered = f"{ours.recovered:.0%} / {peer.recovered:.0%}"
            details.append([call, peer_name, case, *times, format_ratio(ratios[-1]), recovered])
        verdict = target.verdict(ratios) if target else ""
        shortfall = fmean(peer.recovered - ours.recovered for ours, peer in outcomes.values())
        if shortfall > RECOVERY_SLACK:
            verdict = "VOID: the peer recovered more"
        worst = max(ratios) if at_most else min(ratios)
        measured = map(format_ratio, (geometric_mean(ratios), worst))
        bounds = target.describe() if target else ("", "")
        summary.append([call, peer_name, *measured, *bounds, verdict])
    ratio = "ours / peer" if at_most else "speed-up"
    print_table(
        ["call", "peer", "case", "our time", "peer's time", ratio, "recovered: we / peer"], details
    )
    print_table(
        ["call", "peer", "geometric mean", "worst case", "required", "aim", "verdict"], summary
    )

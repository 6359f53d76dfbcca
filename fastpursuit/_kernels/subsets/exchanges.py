"""Local search: exchange one group of the support for another, for as long as that helps.

Each group in turn is taken out, and the best one is put in its place.
"""

from ..._jit.annotations import Indices
from ..._jit.compiler import kernel
from ..fit.projection import project
from ..iterate.point import current_support
from ..part import Part
from ..primitives.marks import Marks, mark
from ..primitives.thresholding import select_largest
from ..run.best import remember_best, restore_best
from ..run.stopping import residual_norm
from ..select.structure import groups_among
from ..workspace import Workspace
from .gains import gains, has_rival
from .gram_rows import fetch_rows
from .spans import OWN, ROOT, Spans, add, branch, columns_with, groups_of, remove

_N_VISITS = 1024  # a set that is forgotten only costs a second descent


class Exchanges(Part):
    """The sets that a solve's descents have passed through."""

    visited: Indices  # their fingerprints, as a ring
    n_visited: int
    marks: Marks
    choice: Indices

    def __init__(self, ws: Workspace) -> None:
        super().__init__(ws.dtype)
        self.allocate("visited", _N_VISITS)
        self.allocate("choice", 1)
        self.marks = Marks(ws.dtype, ws.n)


@kernel
def fits_better(ws: Workspace) -> bool:
    """Return whether the fit x beats the best iterate by more than the error of a residual norm."""
    return residual_norm(ws) < ws.best.norm * (1 - ws.eps / ws.gram_floor)


@kernel
def _is_first_visit(exchanges: Exchanges, fingerprint: int, size: int) -> bool:
    """Note a set, and return whether no descent toward this size has been there before."""
    for i in range(min(exchanges.n_visited, _N_VISITS)):
        if exchanges.visited[i] == fingerprint + size:
            return False
    exchanges.visited[exchanges.n_visited % _N_VISITS] = fingerprint + size
    exchanges.n_visited += 1
    return True


@kernel
def _span_support(ws: Workspace, spans: Spans) -> None:
    """Make the own span that of the groups which x uses."""
    fetch_rows(ws, spans.gram, current_support(ws))
    branch(ws, spans, ROOT, OWN, spans.rank[ROOT])
    for group in groups_among(spans.structure, current_support(ws)):
        add(ws, spans, OWN, group)


@kernel
def _find_better(ws: Workspace, spans: Spans, exchanges: Exchanges, holder: int) -> int:
    """Return a group that, added to the own span in place of `holder`, beats the best iterate.

    Its fit becomes the best iterate. The holder may be -1 for none, and is returned if it stays.
    """
    gain, choice = gains(ws, spans, OWN, False), exchanges.choice
    needed = gain[holder] * (1 + ws.tie_slack) if holder >= 0 else 0.0
    while select_largest(gain, 1, ws.tie_slack, choice) and gain[choice[0]] > needed:
        project(ws, columns_with(spans, groups_of(spans, OWN), choice[0]))
        if fits_better(ws):
            remember_best(ws)
            return choice[0]
        # Without x ≥ 0 a gain is only wrong by rounding. With it, a gain is only an upper bound.
        gain[choice[0]] = 0.0
    return holder


@kernel
def descend(ws: Workspace, spans: Spans, exchanges: Exchanges, size: int) -> None:
    """Fill the fit x up to `size` groups, and improve it until no single exchange does."""
    goal = ws.exact_tol * ws.signals.norm
    goal = goal if ws.rules.chooses_size else max(goal, ws.signals.threshold)
    residual_norm(ws)
    remember_best(ws)
    _span_support(ws, spans)
    groups, marks, place = spans.groups[OWN], exchanges.marks, 0
    while ws.best.norm > goal and _is_first_visit(exchanges, spans.fingerprint[OWN], size):
        holder = winner = -1
        if spans.size[OWN] < size:
            winner = _find_better(ws, spans, exchanges, holder)
        # A group that is taken out comes back last, so marks tell which have been tried.
        stamp, n_untried = mark(marks, groups[:0]), spans.size[OWN]
        while winner == holder and n_untried > 0:
            place %= spans.size[OWN]
            is_untried = marks.stamps[groups[place]] != stamp
            marks.stamps[groups[place]], n_untried = stamp, n_untried - is_untried
            if is_untried and has_rival(ws, spans, place):
                holder = remove(ws, spans, place)
                winner = _find_better(ws, spans, exchanges, holder)
                if winner == holder:
                    add(ws, spans, OWN, holder)
            else:
                place += 1
        if winner == holder:
            break
        add(ws, spans, OWN, winner)
        if ws.iterate.size < spans.rank[OWN]:  # x ≥ 0 has dropped columns
            _span_support(ws, spans)
    if not ws.iterate.at_best:
        restore_best(ws)

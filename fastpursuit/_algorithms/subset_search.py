"""The search for the set of columns that fits best: exchanges, from several starts."""

from .._jit.compiler import kernel
from .._jit.struct import call_python
from .._kernels.fit.least_squares import polish
from .._kernels.fit.projection import project, project_with
from .._kernels.greedy.step import best_addition
from .._kernels.iterate.point import current_support
from .._kernels.matrix.gram import GRAM_FULL
from .._kernels.run.status import FIXED_POINT
from .._kernels.run.stopping import must_stop, residual_norm, running
from .._kernels.select.identification import top_of_gradient
from .._kernels.select.selection import top
from .._kernels.select.structure import most_chosen, n_chosen
from .._kernels.stages.criterion import size_score
from .._kernels.stages.incumbent import (
    NO_SCORE,
    Incumbent,
    challenge,
    end_on_incumbent,
    residual_score,
    restore_incumbent,
)
from .._kernels.subsets.beam import Beam, advance, start_beam
from .._kernels.subsets.enumeration import (
    DEEPEST,
    MOST_SUBSETS,
    Enumeration,
    enumerate_subsets,
    n_subsets,
)
from .._kernels.subsets.exchanges import Exchanges, descend
from .._kernels.subsets.gains import measure_groups
from .._kernels.subsets.gram_rows import ROWS_PER_PRODUCT
from .._kernels.subsets.spans import (
    N_RESERVED,
    Spans,
    columns_with,
    groups_of,
    start_spans,
    widest_group,
)
from .._kernels.workspace import MethodState, Workspace

BEAM_WIDTHS = (0, 4, 16, 64)  # by effort
_SPANS_PER_START = 4  # a beam's sets are much alike, so only its leaders are worth exchanges
_MOST_IDLE_BYTES = 2**17  # a smaller search takes too little time to pay for allocating again
_MOST_BEAM_ENTRIES = 2**25  # a quarter of a gigabyte in double precision


class SubsetSearch(MethodState):
    """The parts of the search."""

    width: int  # of the beam, where there is room for it
    most_subsets: int  # up to this many are all tried
    incumbent: Incumbent
    widest: int  # the most columns in a group

    # These are absent until they are needed, and then hold sets of up to `size` groups.
    size: int
    spans: Spans
    beam: Beam
    exchanges: Exchanges
    enumeration: Enumeration
    size_reserved: int
    itself: int  # id(), by which a kernel asks for them

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate the incumbent."""
        self.itself, self.size_reserved, self.widest = id(self), -1, widest_group(ws)
        self.incumbent = Incumbent(ws)
        self._ws, self._memory_budget = ws, memory_budget

    def most_within(self, n_entries: int) -> int:
        """Return the largest size for which the search needs about this much memory, at most."""
        n_fixed = 2 * (N_RESERVED + 2 * self.width) + 2 * ROWS_PER_PRODUCT
        return (n_entries // self._ws.n - n_fixed) // ((self.width + 4) * self.widest)

    def trim(self) -> None:
        """Let go of the parts that were allocated on demand."""
        if self.size_reserved >= 0 and self.spans.directions.nbytes > _MOST_IDLE_BYTES:
            self.release("spans beam exchanges enumeration")
            self.size_reserved = -1

    def make_room(self) -> None:
        """Allocate the other parts."""
        ws, n_columns = self._ws, self.size * self.widest
        n_included = len(ws.structure.included) if ws.structure else 0
        most_columns = min(ws.capacity, n_included + 2 * n_columns)
        n_shared = min(self.width * n_columns, _MOST_BEAM_ENTRIES // ws.n)
        # The Gram rows save products, and change no answer, so they take what the budget allows.
        n_affordable = self._memory_budget // (4 * ws.n * ws.dtype.itemsize)
        n_gram_rows = most_columns + ROWS_PER_PRODUCT + min(n_affordable, 2 * n_shared)
        n_gram_rows = 0 if ws.gram.kind == GRAM_FULL else min(n_gram_rows, ws.n)
        n_spans = N_RESERVED + max(2 * min(self.width, n_shared), DEEPEST)
        self.spans = Spans(ws, most_columns, n_spans, n_shared, n_gram_rows)
        self.beam, self.exchanges = Beam(ws, self.width), Exchanges(ws)
        self.enumeration, self.size_reserved = Enumeration(ws), self.size


@kernel
def begin_search(ws: Workspace, search: SubsetSearch, size: int) -> None:
    """Get ready for sets of up to `size` groups. This sets x to zero."""
    search.size = size
    if size > search.size_reserved:
        call_python(search.itself, "make_room")
    ws.iterate.loose, search.exchanges.n_visited = False, 0
    measure_groups(ws, search.spans)
    start_spans(ws, search.spans)


@kernel
def _score(ws: Workspace, incumbent: Incumbent) -> float:
    if ws.rules.chooses_size:
        return size_score(ws, incumbent.criterion)
    return residual_score(ws, 0.0)


@kernel
def _enter(ws: Workspace, search: SubsetSearch) -> bool:
    """Enter the fit x against the incumbent, as one iteration. Return whether to stop."""
    progress, incumbent = ws.progress, search.incumbent
    polish(ws)
    progress.status = FIXED_POINT
    challenge(ws, incumbent, _score(ws, incumbent))
    progress.n_fingerprints = progress.n_idle = 0
    running(ws)
    if ws.rules.chooses_size:  # a sparser fit may meet the tolerance too
        return progress.halted or progress.n_iter >= ws.rules.max_iter
    return must_stop(ws)


@kernel
def _improve(ws: Workspace, search: SubsetSearch, size: int) -> bool:
    """Make exchanges from x, at this size, and enter the result. Return whether to stop."""
    for count in range(n_chosen(ws) - 1, size - 1, -1):
        project(ws, top(ws, ws.iterate.x, count))
    descend(ws, search.spans, search.exchanges, size)
    return _enter(ws, search)


@kernel
def _grow(ws: Workspace, size: int, by_gain: bool) -> None:
    """Set x to the answer of OLS, or else of OMP."""
    project(ws, top(ws, ws.iterate.x, 0))
    norm = NO_SCORE
    while ws.exact_tol * ws.signals.norm < residual_norm(ws) < norm:
        if n_chosen(ws) >= size:
            return
        norm = ws.iterate.residual_norm
        project_with(ws, best_addition(ws) if by_gain else top_of_gradient(ws, 1))


@kernel
def try_greedy(ws: Workspace, search: SubsetSearch) -> None:
    """Enter the answers of OLS and OMP as they are, where there is no room for exchanges."""
    ws.iterate.loose = False
    for by_gain in (True, False):
        _grow(ws, ws.k, by_gain)
        if _enter(ws, search):
            return


@kernel
def _start_beam(ws: Workspace, search: SubsetSearch, size: int) -> bool:
    """Start as wide a beam as there is room for. Return False if that is no wider than OLS."""
    width = min(search.width, _MOST_BEAM_ENTRIES // ws.n // max(size * search.widest, 1))
    start_beam(search.spans, search.beam, width)
    return width > 1


@kernel
def from_incumbent(ws: Workspace, search: SubsetSearch, size: int) -> bool:
    """Make exchanges from the incumbent. Like those below, return whether to stop."""
    restore_incumbent(ws, search.incumbent)
    return _improve(ws, search, size)


@kernel
def _from_beam(ws: Workspace, search: SubsetSearch, size: int) -> bool:
    spans, beam = search.spans, search.beam
    if not _start_beam(ws, search, size):
        return False
    for _ in range(size):
        if not advance(ws, spans, beam):
            break
    for span in range(beam.first, beam.first + min(beam.count, search.width // _SPANS_PER_START)):
        project(ws, columns_with(spans, groups_of(spans, span), -1))
        if _improve(ws, search, size):
            return True
    return False


@kernel
def _detour(ws: Workspace, search: SubsetSearch, size: int, n_more: int) -> bool:
    larger = min(size + n_more, ws.matrix.n_observed, most_chosen(ws))
    restore_incumbent(ws, search.incumbent)
    descend(ws, search.spans, search.exchanges, larger)
    return _improve(ws, search, size)


@kernel
def _from_detours(ws: Workspace, search: SubsetSearch, size: int) -> bool:
    """Take the incumbent to a larger size and back, for columns that only help together."""
    score = NO_SCORE
    while search.incumbent.score < score:
        score = search.incumbent.score
        if _detour(ws, search, size, min(size, 2)):
            return True
        # Under x ≥ 0 even a much larger fit is hardly overfitted, and tends to hold the right ones.
        if ws.positive and size > 2 and _detour(ws, search, size, size):
            return True
    return False


@kernel
def search_subsets(ws: Workspace, search: SubsetSearch, size: int) -> bool:
    """Challenge the incumbent with sets of `size` groups, from starts of the search's own."""
    spans, incumbent = search.spans, search.incumbent
    _grow(ws, size, True)
    if _improve(ws, search, size):
        return True
    # OMP's answer is seldom a better start, and is only taken up if it is ahead as it stands.
    _grow(ws, size, False)
    if _score(ws, incumbent) < incumbent.score and _improve(ws, search, size):
        return True
    n_groups = spans.gains.shape[0]
    has_room = 2 * size <= n_groups or ws.n <= ws.capacity
    if n_subsets(n_groups, size) <= search.most_subsets and has_room:
        if not ws.rules.chooses_size:
            restore_incumbent(ws, incumbent)
        enumerate_subsets(ws, spans, search.enumeration, size)
        return _enter(ws, search)
    return search.width > 0 and (_from_beam(ws, search, size) or _from_detours(ws, search, size))


@kernel
def search_sizes(ws: Workspace, search: SubsetSearch, most: int) -> None:
    """Enter the beam's best set of each size, and then search at the sizes near the winner's."""
    spans, beam, incumbent = search.spans, search.beam, search.incumbent
    for _ in range(most if _start_beam(ws, search, most) else 0):
        if not advance(ws, spans, beam):
            break
        project(ws, columns_with(spans, groups_of(spans, beam.first), -1))
        if _enter(ws, search):
            return
    score = NO_SCORE
    while incumbent.score < score:
        score = incumbent.score
        restore_incumbent(ws, incumbent)
        size = n_chosen(ws)
        for other in range(max(size - 1, 1), min(size + 1, most) + 1):
            if from_incumbent(ws, search, other) or search_subsets(ws, search, other):
                return


class BestSubset(MethodState):
    """The search, with its memory allocated at once."""

    width: int
    search: SubsetSearch

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate the search."""
        options = {"width": self.width, "most_subsets": MOST_SUBSETS, "size": ws.k}
        self.search = SubsetSearch(ws, memory_budget, **options)
        self.search.make_room()


@kernel
def best_subset(ws: Workspace, state: BestSubset) -> None:
    """Make exchanges from x, from the answers of OLS and OMP, and from those of a beam search."""
    search = state.search
    if not running(ws):
        return
    search.incumbent.score, ws.iterate.loose = NO_SCORE, False
    if ws.iterate.size > 0:
        project(ws, current_support(ws))
        ws.progress.status = FIXED_POINT
        challenge(ws, search.incumbent, residual_score(ws, 0.0))
    begin_search(ws, search, ws.k)
    if not (search.incumbent.score < NO_SCORE and from_incumbent(ws, search, ws.k)):
        search_subsets(ws, search, ws.k)
    end_on_incumbent(ws, search.incumbent)

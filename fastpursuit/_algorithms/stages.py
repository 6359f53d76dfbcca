"""The stages of `recover`, and how their answers are compared. `cascade` says when each runs."""

import math

from .._jit.compiler import inline, kernel
from .._jit.struct import has
from .._kernels.fit.least_squares import polish
from .._kernels.fit.projection import project
from .._kernels.iterate.point import current_support
from .._kernels.matrix.scaled import COLUMNS
from .._kernels.run.best import restore_best
from .._kernels.run.ends import choose_nothing
from .._kernels.run.status import FIXED_POINT, STALLED
from .._kernels.run.stopping import must_stop, residual_norm, running
from .._kernels.select.structure import mean_width, n_choices, n_chosen, n_fittable, norm_to_explain
from .._kernels.stages.allowance import Allowance, is_spent
from .._kernels.stages.correlation import Correlation
from .._kernels.stages.criterion import has_goal, information, settle_size, size_score
from .._kernels.stages.incumbent import (
    NO_SCORE,
    Incumbent,
    challenge,
    leaves_same_noise,
    residual_score,
    restore_incumbent,
)
from .._kernels.stages.informative_rows import RowProbes
from .._kernels.stages.prior import GAUSSIAN, MIXED, TWO_LEVEL
from .._kernels.stages.whitening import Whitening, run_whitened
from .._kernels.workspace import MethodState, Workspace
from .message_passing import MessagePassing, n_spare, pass_messages
from .subset_search import SubsetSearch
from .subspace import stp_step

STAGE_NAMES = ("htp", "stp", "vamp", "whitened stp", "vamp", "vamp", "best_subset")
HTP, STP, VAMP, WHITENED_STP, GAUSSIAN_VAMP, TWO_LEVEL_VAMP, SUBSETS = range(len(STAGE_NAMES))

_STP_STEP = 2.5  # within the range that its paper finds best
# Times that of a pursuit, by the shape of the prior, as the residual of VAMP falls late.
_VAMP_PATIENCE = (3, 12, 3)
_MOST_AGREEMENTS = 3
# In units of k/m. A stage that keeps its smallest residual comes near log C(n, k)/k, which is 2.5
# at n = 4.5k and grows slowly. HTP stops at its first fixed point, and gains less. VAMP under its
# learned prior chooses by probability and not by residual, and gains nothing.
_BEST_FIT_OPTIMISM, _FIRST_FIT_OPTIMISM = 2.5, 1.5
# How far beyond the best size so far the sizes grow: by a factor, and at least to a number.
_LOOKAHEAD, _COUNTED_LOOKAHEAD, _LEAST_HORIZON = 8, 2, 256
_CROWDED = 0.8  # with this many columns per measurement, an exact fit may be an accident
_BEAM_WIDTH = 4  # most of what any width gains, in far less time than `best_subset` takes
_MOST_SUBSETS = 2000  # about the work of a beam search
# The most entries for the subset search. It gets fewer beside a sparse matrix or an operator.
_SEARCH_BESIDE_DENSE, _SEARCH_BESIDE_LEAN = 2**27, 2**22


class Cascade(MethodState):
    """What the stages share."""

    effort: int
    size: int  # at which the next stage runs
    start_norm: float
    whitens: bool  # message passing runs on whitened rows, and not on B itself
    is_correlated: bool  # the columns are, or A is tall
    most_searched: int  # the largest size at which the subset search has room
    allowance: Allowance
    incumbent: Incumbent
    passing: MessagePassing
    whitening: Whitening
    search: SubsetSearch
    correlation: Correlation
    row_probes: RowProbes  # absent where k is given

    def reserve(self, ws: Workspace, memory_budget: int) -> None:
        """Allocate the parts."""
        self.passing = MessagePassing(ws, memory_budget)
        self.search = SubsetSearch(ws, memory_budget, width=_BEAM_WIDTH, most_subsets=_MOST_SUBSETS)
        room = _SEARCH_BESIDE_DENSE if ws.matrix.kind <= COLUMNS else _SEARCH_BESIDE_LEAN
        self.most_searched = self.search.most_within(min(memory_budget // ws.dtype.itemsize, room))
        self.incumbent, self.whitening = self.search.incumbent, self.passing.whitening
        self.allowance = Allowance(ws)
        self.correlation = Correlation(ws)
        if ws.rules.chooses_size:
            self.row_probes = RowProbes(ws)

    def allocate_fully(self, ws: Workspace) -> None:
        """Allocate the subset search for every size at which it may run."""
        if self.effort > 0 and (self.most_searched >= ws.k or ws.rules.chooses_size):
            self.search.size = max(min(ws.k, self.most_searched), 1)
            self.search.make_room()

    def trim(self) -> None:
        """Let go of the subset search's memory."""
        self.search.trim()


@kernel
def _stp_step(ws: Workspace, cascade: Cascade, size: int) -> None:
    n_rows = min(ws.matrix.n_observed, cascade.incumbent.criterion.n_rows)
    stp_step(ws, n_spare(ws, n_rows, size), size, _STP_STEP)


@kernel
def _iterate(ws: Workspace, cascade: Cascade, stage: int) -> None:
    """Run a later stage's recurrence, on either workspace."""
    if stage != STP and stage != WHITENED_STP:
        shape = MIXED if stage == VAMP else GAUSSIAN if stage == GAUSSIAN_VAMP else TWO_LEVEL
        pass_messages(ws, cascade.passing, cascade.size, shape, _VAMP_PATIENCE[shape])
        return
    # A fresh search that keeps finding the incumbent's residual is only reshuffling noise.
    is_second_opinion, n_agreed = stage == STP and n_chosen(ws) == 0, 0
    # With rows to spare, a pursuit that is going to succeed does so without setbacks.
    is_impatient = cascade.is_correlated and not is_hard(ws, cascade)
    _stp_step(ws, cascade, cascade.size)
    while running(ws):
        n_agreed += is_second_opinion and leaves_same_noise(ws, cascade.incumbent)
        is_futile = n_agreed == _MOST_AGREEMENTS or (is_impatient and ws.progress.n_idle > 0)
        if is_futile or is_spent(ws, cascade.allowance):
            ws.progress.status = STALLED
            return
        _stp_step(ws, cascade, cascade.size)


@kernel
def whitened_stage(ws: Workspace, cascade: Cascade) -> None:
    """Run the current stage, on the workspace whose rows are whitened."""
    if running(ws):
        _iterate(ws, cascade, cascade.whitening.outer.progress.stage)


@inline
def _may_be_loose(ws: Workspace) -> bool:
    return has(ws.cg) and ws.inner_tol > ws.exact_tol and not ws.positive


@kernel
def finish_stage(ws: Workspace, cascade: Cascade) -> None:
    """Make x a stage's answer: an exact fit, and of the best size if that is to be chosen."""
    # Where products are counted, only the winner is worth an exact fit.
    ws.iterate.loose = cascade.allowance.is_counted and _may_be_loose(ws)
    if ws.iterate.size == 0:
        choose_nothing(ws)
    elif not ws.iterate.projected:
        project(ws, current_support(ws))
    if not ws.iterate.loose:
        polish(ws)
    if ws.rules.chooses_size:
        settle_size(ws, cascade.incumbent.criterion, cascade.allowance)


@kernel
def begin_stage(ws: Workspace, stage: int) -> None:
    """Forget the last stage's iterates, and what stopped it."""
    progress, best = ws.progress, ws.best
    progress.stage, progress.status = stage, FIXED_POINT
    progress.n_fingerprints = progress.n_idle = best.size = 0
    best.norm, best.projected = ws.signals.norm, True


@kernel
def continue_with(ws: Workspace, cascade: Cascade, stage: int) -> None:
    """Run a later stage from x, and end on its answer."""
    iterate = ws.iterate
    begin_stage(ws, stage)
    if stage == WHITENED_STP or (stage != STP and cascade.whitens):
        run_whitened(ws, cascade.whitening)
    else:
        iterate.loose = _may_be_loose(ws)
        _iterate(ws, cascade, stage)
    # VAMP's last fit is on its likeliest columns, and any smaller residual was luck.
    if stage == VAMP:
        cascade.size = max(n_chosen(ws), 1) if ws.rules.chooses_size else ws.k
    elif not iterate.at_best:
        restore_best(ws)
    finish_stage(ws, cascade)


@kernel
def start_afresh(ws: Workspace, cascade: Cascade, stage: int) -> None:
    """Run a later stage from zero, and end on its answer."""
    choose_nothing(ws)
    continue_with(ws, cascade, stage)


@kernel
def grow(ws: Workspace, cascade: Cascade) -> None:
    """Take STP's step at ever larger sizes, and end on the fit that scores best."""
    iterate, progress, incumbent = ws.iterate, ws.progress, cascade.incumbent
    criterion, progress.stage = incumbent.criterion, STP
    most = cap = max(1, min(ws.k, n_fittable(ws, criterion.n_rows) // 2))
    if n_chosen(ws) > 0 and iterate.size < _CROWDED * criterion.n_rows and not must_stop(ws):
        # The start's own support competes too, as it may be larger than any tried here.
        project(ws, current_support(ws))
        running(ws)
        challenge(ws, incumbent, size_score(ws, criterion))
    size = min(max(n_chosen(ws), 1), most)
    lookahead = _COUNTED_LOOKAHEAD if cascade.allowance.is_counted else _LOOKAHEAD
    while not must_stop(ws):
        _stp_step(ws, cascade, size)
        progress.n_fingerprints = progress.n_idle = 0
        running(ws)
        score = size_score(ws, criterion)
        if score < incumbent.score:
            # Once a fit explains most of y, large problems look only so far beyond it.
            is_telling = 2 * iterate.residual_norm < norm_to_explain(ws)
            most = min(cap, max(lookahead * size, _LEAST_HORIZON)) if is_telling else cap
        challenge(ws, incumbent, score)
        if size == most:
            break
        size = min(size + 1 + size // 5, most)
    if incumbent.score < NO_SCORE:
        restore_incumbent(ws, incumbent)
    # Loose inner solves may have flattered or wronged it, so it is scored afresh.
    incumbent.score = NO_SCORE
    cascade.size = min(max(5 * n_chosen(ws) // 4, most // 2, 1), most)


@kernel
def _optimism(ws: Workspace, cascade: Cascade) -> float:
    """Return how far the stage is expected to have lowered log‖r‖ just by fitting noise.

    The best k of n random columns lower it by up to log C(n, k)/m on pure noise, which is a few
    times k/m. Correlated columns offer far fewer ways to fit noise, so there residuals count as
    they are.
    """
    if cascade.is_correlated:
        return 0.0
    stage = ws.progress.stage
    rate = 0.0 if stage == VAMP else _FIRST_FIT_OPTIMISM if stage == HTP else _BEST_FIT_OPTIMISM
    return rate * ws.k / max(ws.matrix.n_observed, 1)


@kernel
def is_well_determined(ws: Workspace, size: int, n_rows: float) -> bool:
    """Return whether there are rows enough for any pursuit to find this many random columns.

    A column costs 2·log(n/k) rows, and at least two. Each further column of a group costs two, as
    it has to be fitted but not found.
    """
    n_included = ws.structure.base_size if has(ws.structure) else 0
    cost = max(math.log(n_choices(ws) / max(size, 1)), 1.0) + mean_width(ws) - 1
    return 2 * size * cost <= n_rows - n_included


@kernel
def is_hard(ws: Workspace, cascade: Cascade) -> bool:
    """Return whether there may be too many nonzeros to be sure of finding them."""
    n_rows = cascade.incumbent.criterion.n_rows
    if ws.rules.chooses_size and n_rows < ws.n:
        return True
    return not is_well_determined(ws, cascade.size, n_rows)


@kernel
def is_over(ws: Workspace, cascade: Cascade) -> bool:
    """Return whether the run must stop, or x meets the tolerance and no sparser fit is likely."""
    iterate = ws.iterate
    if ws.progress.halted or ws.progress.n_iter >= ws.rules.max_iter:
        return True
    if not residual_norm(ws) <= ws.signals.threshold:
        return False
    if not ws.rules.chooses_size or n_chosen(ws) == 0:
        return True
    if iterate.residual_norm <= ws.exact_tol * ws.signals.norm:
        return iterate.size < _CROWDED * cascade.incumbent.criterion.n_rows
    return is_well_determined(ws, n_chosen(ws), cascade.incumbent.criterion.n_rows)


@kernel
def enter(ws: Workspace, cascade: Cascade) -> bool:
    """Enter the stage's answer x against the incumbent, and return whether the search is over."""
    incumbent = cascade.incumbent
    if ws.rules.chooses_size:
        challenge(ws, incumbent, size_score(ws, incumbent.criterion))
    # An answer is never worse than the start, so that the residuals of a path only fall.
    elif ws.progress.stage == HTP or residual_norm(ws) <= cascade.start_norm:
        challenge(ws, incumbent, residual_score(ws, _optimism(ws, cascade)))
    return is_over(ws, cascade)


@kernel
def enter_empty_fit(ws: Workspace, cascade: Cascade) -> None:
    """Enter the choice of nothing, which a descent from a large size may not have reached."""
    incumbent = cascade.incumbent
    # The criterion cannot judge a fit that has a column for each row.
    if incumbent.score > 0 and incumbent.size < incumbent.criterion.n_rows and not has_goal(ws):
        choose_nothing(ws)
        challenge(ws, incumbent, 0.0)


@kernel
def confirms(ws: Workspace, cascade: Cascade) -> bool:
    """Return whether x, found from zero, shows that the incumbent leaves only noise."""
    # Two failed searches that were pruned to a few columns agree too, as both leave most of y.
    if ws.rules.chooses_size and 2 * residual_norm(ws) > norm_to_explain(ws):
        return False
    incumbent = cascade.incumbent
    return leaves_same_noise(ws, incumbent) and information(ws, incumbent.criterion) < 0

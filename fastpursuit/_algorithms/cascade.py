"""`recover`: ever stronger stages, for as long as the residual is unexplained.

HTP runs first. If it misses the tolerance, the columns that it chose are set against the others,
and what follows depends on whether they are as unlike as random columns would be.
"""

from .._jit.compiler import kernel
from .._kernels.fit.projection import project
from .._kernels.matrix.scaled import COLUMNS
from .._kernels.run.best import restore_best
from .._kernels.run.ends import choose_nothing
from .._kernels.run.status import CALLBACK, MAX_ITER, TOLERANCE
from .._kernels.run.stopping import must_stop, running
from .._kernels.select.structure import n_among, n_chosen, n_fittable
from .._kernels.stages.allowance import is_spent, renew
from .._kernels.stages.correlation import (
    has_favoured_directions,
    has_neighbours,
    has_twins,
    measure_correlation,
)
from .._kernels.stages.incumbent import NO_SCORE, end_on_incumbent
from .._kernels.stages.informative_rows import count_informative_rows
from .._kernels.stages.whitening import can_whiten, energy_in_range
from .._kernels.workspace import Workspace
from .message_passing import passes_directly
from .stages import (
    GAUSSIAN_VAMP,
    HTP,
    STP,
    SUBSETS,
    TWO_LEVEL_VAMP,
    VAMP,
    WHITENED_STP,
    Cascade,
    begin_stage,
    confirms,
    continue_with,
    enter,
    enter_empty_fit,
    finish_stage,
    grow,
    is_hard,
    is_over,
    is_well_determined,
    start_afresh,
)
from .subset_search import begin_search, from_incumbent, search_sizes, search_subsets, try_greedy
from .thresholding_pursuit import pursue

MOST_EFFORT = 3
_SPARE_SIZES = 8  # a few close columns can pass for one, so a small size may be far too small
_MOST_GREEDY_WORK = 2**35  # in k steps on a sparse matrix: some seconds of arithmetic


@kernel
def _attempt(ws: Workspace, cascade: Cascade, stage: int) -> bool:
    """Run a stage from zero. Like those below, return whether the search is over."""
    start_afresh(ws, cascade, stage)
    return enter(ws, cascade)


@kernel
def _second_opinion(ws: Workspace, cascade: Cascade, stage: int) -> bool:
    """Run a stage from zero. If it leaves the same noise as the incumbent, that is the end too."""
    start_afresh(ws, cascade, stage)
    is_confirmed = confirms(ws, cascade)
    return enter(ws, cascade) or is_confirmed


@kernel
def _follow_up(ws: Workspace, cascade: Cascade) -> bool:
    """Run STP from VAMP's answer, for the coefficients that were small enough to pass for noise."""
    continue_with(ws, cascade, WHITENED_STP if cascade.whitens else STP)
    return enter(ws, cascade)


@kernel
def _can_pass_messages(ws: Workspace, cascade: Cascade) -> bool:
    """Return whether VAMP can run, and note whether that needs whitened rows."""
    is_direct = passes_directly(ws, cascade.passing)
    cascade.whitens = not is_direct and can_whiten(ws, cascade.whitening)
    return (is_direct or cascade.whitens) and ws.n_signals == 1


@kernel
def _fixed_priors(ws: Workspace, cascade: Cascade) -> bool:
    """Run VAMP under priors that are not learned, which reach further where they happen to fit."""
    for stage in (GAUSSIAN_VAMP, TWO_LEVEL_VAMP):
        if _attempt(ws, cascade, stage):
            return True
        if cascade.incumbent.stage == stage and _follow_up(ws, cascade):
            return True
    return False


@kernel
def _on_random_columns(ws: Workspace, cascade: Cascade) -> None:
    """Run STP, then VAMP, then second attempts at both, as far as the effort goes."""
    if _second_opinion(ws, cascade, STP) or cascade.effort < 2:
        return
    passes = _can_pass_messages(ws, cascade)
    if passes and (_second_opinion(ws, cascade, VAMP) or _follow_up(ws, cascade)):
        return
    if passes and cascade.effort < 3:
        return
    if cascade.whitens and _attempt(ws, cascade, WHITENED_STP):
        return
    if passes:
        _fixed_priors(ws, cascade)


@kernel
def _on_large_operator(ws: Workspace, cascade: Cascade) -> None:
    """Run the same stages, the cheapest first, for as long as they pay for their products."""
    passes = cascade.effort > 1 and _can_pass_messages(ws, cascade)
    if passes and (_second_opinion(ws, cascade, VAMP) or _follow_up(ws, cascade)):
        return
    if is_spent(ws, cascade.allowance) or _second_opinion(ws, cascade, STP):
        return
    if passes and cascade.effort > 2 and not is_spent(ws, cascade.allowance):
        _fixed_priors(ws, cascade)


@kernel
def _on_whitened_rows(ws: Workspace, cascade: Cascade) -> bool:
    """Run STP on whitened rows, and VAMP if it is needed and whitening has parted the columns."""
    cascade.whitens = can_whiten(ws, cascade.whitening)
    if not cascade.whitens:
        return False
    if _attempt(ws, cascade, WHITENED_STP):
        return True
    if not is_hard(ws, cascade) or ws.n_signals > 1:
        return False
    measure_correlation(cascade.whitening.inner, cascade.correlation)
    if has_twins(cascade.correlation, cascade.whitening.inner.m):
        return False
    if _attempt(ws, cascade, VAMP) or _follow_up(ws, cascade):
        return True
    return cascade.effort > 2 and _fixed_priors(ws, cascade)


@kernel
def _from_all_columns(ws: Workspace, cascade: Cascade) -> bool:
    """Fit every column of a tall matrix, and drop the weakest for as long as that pays."""
    project(ws, ws.matrix.identity[: ws.n])
    finish_stage(ws, cascade)
    return enter(ws, cascade)


@kernel
def _incumbent_size(ws: Workspace, cascade: Cascade) -> int:
    """Return k, or the size that has won so far."""
    support = cascade.incumbent.support[: cascade.incumbent.size]
    return n_among(ws, support) if ws.rules.chooses_size else ws.k


@kernel
def _on_correlated_columns(ws: Workspace, cascade: Cascade) -> None:
    """Run the pursuits that may help, and then search the subsets, starting from their best."""
    criterion, search = cascade.incumbent.criterion, cascade.search
    # Whitening changes nothing where the rows are white already, but VAMP needs it even so.
    may_whiten = has_favoured_directions(cascade.correlation, criterion.n_rows)
    if is_hard(ws, cascade):
        may_whiten |= not has_twins(cascade.correlation, criterion.n_rows)
        if _attempt(ws, cascade, STP):
            return
    if cascade.effort > 1 and may_whiten and _on_whitened_rows(ws, cascade):
        return
    ws.progress.stage = SUBSETS
    if ws.rules.chooses_size:
        is_tall = ws.n <= min(criterion.n_rows, ws.capacity)
        if is_tall and _from_all_columns(ws, cascade):
            return
        size, n_fitted = _incumbent_size(ws, cascade), n_fittable(ws, criterion.n_rows)
        most = min(2 * size + _SPARE_SIZES, ws.k, n_fitted // 2, cascade.most_searched)
        most = max(most, size, 1)
        if size <= cascade.most_searched:
            begin_search(ws, search, most)
            search_sizes(ws, search, most)
    else:
        begin_search(ws, search, ws.k)
        # HTP's answer is a poor start on such columns, and would take many exchanges.
        if cascade.incumbent.stage == HTP or not from_incumbent(ws, search, ws.k):
            search_subsets(ws, search, ws.k)


@kernel
def _on_many_correlated_columns(ws: Workspace, cascade: Cascade) -> None:
    """Run the stages for random columns, and then OLS and OMP, which take little memory."""
    _on_random_columns(ws, cascade)
    if not (ws.rules.chooses_size or is_over(ws, cascade)):
        ws.progress.stage = SUBSETS
        try_greedy(ws, cascade.search)


@kernel
def _diagnose(ws: Workspace, cascade: Cascade) -> None:
    """Decide from the columns of x whether the matrix counts as correlated."""
    correlation, n_rows = cascade.correlation, cascade.incumbent.criterion.n_rows
    is_lean = ws.matrix.kind > COLUMNS
    if cascade.allowance.is_counted or (
        is_lean and ws.iterate.size * ws.work_per_step > _MOST_GREEDY_WORK
    ):
        return
    measure_correlation(ws, correlation)
    cascade.is_correlated = (
        n_rows >= ws.n
        or has_neighbours(correlation, n_rows)
        or has_favoured_directions(correlation, n_rows)
    )


@kernel
def _discount_dependent_rows(ws: Workspace, cascade: Cascade) -> bool:
    """Count the rows by the rank of B, if y has nothing outside its range. Return whether so.

    That takes an eigendecomposition, so it is only done where a low rank could explain the size.
    """
    criterion, whitening = cascade.incumbent.criterion, cascade.whitening
    is_suspect = has_favoured_directions(cascade.correlation, criterion.n_rows) and (
        not is_well_determined(ws, n_chosen(ws), 1 / cascade.correlation.mean)
    )
    if not (is_suspect and can_whiten(ws, whitening)):
        return False
    reachable = ws.signals.norm**2 - criterion.out_of_reach
    is_in_range = energy_in_range(ws, whitening) > reachable * (1 - ws.exact_tol)
    if is_in_range and whitening.inner.m < min(criterion.n_rows, ws.n):
        criterion.n_rows = whitening.inner.m
        return True
    return False


@kernel
def _first_stage_without_k(ws: Workspace, cascade: Cascade) -> None:
    """Grow the size, on the rows that carry information."""
    criterion = cascade.incumbent.criterion
    criterion.n_rows, criterion.out_of_reach = count_informative_rows(ws, cascade.row_probes)
    grow(ws, cascade)
    if cascade.effort > 0:
        _diagnose(ws, cascade)
    if cascade.is_correlated and not ws.progress.halted and _discount_dependent_rows(ws, cascade):
        choose_nothing(ws)
        begin_stage(ws, STP)
        grow(ws, cascade)
        _diagnose(ws, cascade)


@kernel
def _escalate(ws: Workspace, cascade: Cascade) -> None:
    """Go on from the first stage's answer x, and end on the winner."""
    renew(ws, cascade.allowance)
    finish_stage(ws, cascade)
    if not enter(ws, cascade) and cascade.effort > 0:
        if cascade.allowance.is_counted:
            _on_large_operator(ws, cascade)
        elif not cascade.is_correlated:
            _on_random_columns(ws, cascade)
        elif _incumbent_size(ws, cascade) <= cascade.most_searched:
            _on_correlated_columns(ws, cascade)
        else:
            _on_many_correlated_columns(ws, cascade)
    if ws.rules.chooses_size:
        enter_empty_fit(ws, cascade)
    end_on_incumbent(ws, cascade.incumbent)


@kernel
def recover(ws: Workspace, cascade: Cascade) -> None:
    """Run HTP, or without k a growing STP, and the later stages if that is not conclusive."""
    is_running, criterion = running(ws), cascade.incumbent.criterion
    criterion.n_rows, criterion.out_of_reach = ws.matrix.n_observed, 0.0
    cascade.incumbent.score, cascade.is_correlated = NO_SCORE, False
    cascade.size, cascade.start_norm = ws.k, ws.best.norm
    if ws.rules.chooses_size:
        if is_running or n_chosen(ws) > 0:
            _first_stage_without_k(ws, cascade)
            _escalate(ws, cascade)
    elif is_running:
        pursue(ws, 1.0, ws.k)
        while running(ws):
            pursue(ws, 1.0, ws.k)
        if cascade.effort > 0 and not must_stop(ws):
            if not ws.iterate.at_best:
                restore_best(ws)
            _diagnose(ws, cascade)
            _escalate(ws, cascade)
        elif cascade.effort > 0 and ws.progress.status != TOLERANCE:
            # Even if HTP had just settled, the later stages are missing.
            ws.progress.status = CALLBACK if ws.progress.halted else MAX_ITER

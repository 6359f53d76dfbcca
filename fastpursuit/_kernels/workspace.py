"""Everything that a solve reads and writes.

Kernels solve for B = diag(row_weight) A diag(column_scale), and for y times a power of two that
brings its norm near 1. Arrays with one row per signal have a single row unless the solve is joint.
Rows of matrices may be padded past their logical length.
"""

from .._jit.annotations import (
    Doubles,
    IndexMatrix,
    Indices,
    InputMask,
    Matrix,
    Reals,
    ShortIndices,
    ShortMatrix,
    SingleMatrix,
    Singles,
    Vector,
)
from .._jit.struct import Struct

# Workspace.kind: how A is stored.
ROWS, COLUMNS, SPARSE, OPERATOR = range(4)
# Workspace.gram_kind: which inner products of columns are at hand. Those among the panel's
# columns; whole rows of the Gram matrix, made on demand; or all of it.
GRAM_OF_PANEL, GRAM_ROWS, GRAM_FULL = range(3)


class Workspace(Struct):
    """The matrix, options, iterate and scratch memory of one thread's solves."""

    host: int  # id() of the Python object that kernels call back
    algorithm: int  # address of the recurrence's kernel

    # The matrix.
    m: int
    n: int
    kind: int
    matrix: Matrix  # A for ROWS, and its transpose for COLUMNS
    sparse_values: Vector  # compressed sparse columns
    sparse_rows: ShortIndices
    sparse_starts: Indices
    normalize: bool  # derive column_scale from the norms; otherwise it is given
    drops_repeats: bool  # a column parallel to an earlier one gets scale zero
    surveyed: bool  # column_scale and column_norm describe this matrix
    column_scale: Reals
    column_norm: Reals  # of B
    weighted: bool  # row_weight is not all ones
    row_weight: Reals
    n_observed: int  # rows of nonzero weight

    # Options of every method.
    k: int
    tol: float
    atol: float
    max_iter: int
    patience: int
    positive: bool
    stops_at_k: bool  # the run is complete once the support has k columns
    refuses_start: bool  # the method has no starting point
    has_callback: bool
    iterative: bool  # least squares by conjugate gradients, and not by a factor
    inner_tol: float
    is_double: bool
    eps: float  # of the precision
    exact_tol: float  # a relative residual below this is rounding
    tie_slack: float  # magnitudes within this ratio of each other are tied
    gram_floor: float  # a squared ratio below this has lost too many digits in Gram arithmetic

    # Options of some methods.
    step: float
    step_share: float  # a Newton step is longer by this much of n/m − 1
    first_step: float
    n_candidates: int
    increment: int
    damping: float
    penalty_weight: Doubles
    penalty_power: float
    penalty_smoothing: float
    has_penalty_callback: bool
    penalty_in_caller_units: bool

    # The signals.
    n_signals: int
    y: Matrix
    y_scale: float
    y_norm: float
    threshold: float  # the residual norm that ends the run
    correlation: Matrix  # Bᴴy
    correlated: bool  # all of it is known, and not just the entries that are marked
    correlation_marks: Indices  # by column; equal to n_loaded where known
    n_loaded: int  # counts the runs
    y_block: Matrix  # the memory of y and of correlation, with room for a block of a batch
    correlation_block: Matrix
    block_scale: Doubles
    block_norm: Doubles
    block_place: int  # of the signal being solved

    # The iterate.
    x: Matrix  # zero off the support
    support: Indices  # in no particular order
    size: int
    projected: bool  # x is the least-squares fit on its support
    polished: bool  # ... to full accuracy
    residual: Matrix
    residual_fresh: bool
    residual_norm: float  # negative when not known
    gradient: Matrix
    gradient_fresh: bool

    # The run so far.
    n_iter: int
    n_idle: int  # iterations since the residual last fell
    status: int
    halted: bool  # the callback has asked to stop
    stage: int  # which of a method's stages produced the answer
    loose: bool  # conjugate gradients stop early, as the support has not settled
    divergence_bound: float
    lowest_norm: float  # unlike best_norm, this leaves out x = 0 unless the run started there
    fingerprints: Indices  # of the latest supports, as a ring
    n_fingerprints: int
    was_projected: bool
    previous_coef: Vector
    best_support: Indices
    best_coef: Matrix
    best_size: int
    best_norm: float
    best_iter: int
    best_projected: bool
    at_best: bool
    work: int  # rough operation count since Python last had a chance to interrupt
    work_per_step: int

    # Answers, which a batch appends one after another.
    history: Doubles
    history_start: int
    keeps_history: bool
    out_support: Indices
    out_coef: Vector  # for each support entry, a coefficient per signal
    out_start: int
    out_size: int
    out_of_range: bool  # a coefficient overflowed or vanished in the caller's units

    # The panel: contiguous copies of the columns of B that are in use.
    panel: Matrix
    panel_columns: Indices
    panel_slot: Indices  # by column; -1 if absent
    panel_size: int
    panel_paired: int  # leading slots whose inner products are in gram

    # gram[gram_row[i], gram_column[j]] is the inner product of columns j and i, b_jᴴ b_i.
    gram_kind: int
    gram: Matrix
    gram_row: Indices
    gram_column: Indices
    gram_owners: Indices  # for GRAM_ROWS, the column that each row belongs to
    gram_size: int
    gram_probes: Matrix

    # The screens: B and its Gram matrix in 16 bits, or empty.
    screen_matrix: ShortMatrix
    screen_unit: float  # the value of one level of screen_matrix
    screen_gram: ShortMatrix
    screening: bool  # in this run
    screen_gradient: Singles  # an estimate of g at an earlier x, the anchor
    screen_error: float  # of screen_gradient; negative until that is made
    screen_anchor: Doubles
    screen_anchor_support: Indices
    screen_anchor_size: int
    screen_anchor_norm: float  # of the anchor's residual
    screen_keys: Singles
    screen_weights: Singles
    screen_zeros: Singles
    screen_contenders: Indices

    # The factor: B[:, members] = QR.
    members: Indices
    rank: int
    position: Indices  # by column, in members; -1 if absent
    triangle: Matrix  # R
    inverse_diagonal: Reals
    orthogonal: bool  # Q is kept too, as the columns are too ill-conditioned for R alone
    basis: Matrix  # the columns of Q, as rows
    reduced: Matrix  # Qᴴy
    n_reduced: int
    n_downdates: int

    # The forecast of greedy growth, in single precision. Rows are padded to whole tiles.
    forecasts: bool
    forecast_matrix: SingleMatrix  # B
    forecast_gram: SingleMatrix
    forecast_norm: float  # of the longest column
    forecast_signals: SingleMatrix  # a block of y
    forecast_gradients: SingleMatrix
    forecast_rows: Singles  # Bᴴq for each column of Q
    forecast_peaks: Singles
    forecast_factor: SingleMatrix
    forecast_rivals: IndexMatrix  # a step and a column in each row
    n_rivals: int

    # The Cholesky factor of BBᴴ + damping I, or empty to use conjugate gradients.
    newton_factor: Matrix
    newton_inverse_diagonal: Reals
    newton_ready: bool
    newton_columns: Matrix
    newton_scratch: Matrix

    # Whitening. A partner workspace solves for UᴴB, whose rows are orthogonal.
    partner: int  # address of the other workspace of the pair, or 0 while there is none
    partner_refused: bool  # there will be none, so Python is not asked again
    observer: int  # in the partner, address of the kernel that passes each iterate back
    rotation: Matrix  # the columns of U, as rows
    spectrum: Doubles  # the squared norms of the rows of UᴴB; empty if they are all equal
    rotated: Matrix  # the signals, rotated and weighted

    # Message passing: a mixture of Gaussians, the first of which is a spike at zero.
    prior_weight: Doubles
    prior_mean: Doubles
    prior_variance: Doubles
    prior_moments: Doubles
    prior_odds: Doubles  # for each component, and then for their sum, a value per column

    # A solve in stages. The champion is the best answer of the stages so far.
    effort: int
    chooses_size: bool  # k is only a cap
    stage_size: int
    start_norm: float
    champion: Indices
    champion_size: int
    champion_score: float
    champion_stage: int
    champion_status: int
    champion_residual: Matrix

    # Scratch. Each array belongs to one level of the call tree.
    identity: Indices  # 0, 1, 2, ...
    no_mask: InputMask  # always empty
    marks: Indices  # by column; equal to stamp for the set that was last marked
    stamp: int
    keys: Doubles
    chosen: Indices
    merged: Indices
    trial: Matrix
    direction: Matrix
    anchor: Matrix
    images: Matrix
    coef: Vector
    factor_coef: Vector
    factor_rows: Indices
    cg_gradient: Vector
    cg_direction: Vector
    cg_image: Vector
    candidates: Indices
    passive: Indices
    feasible: Doubles
    survivors: Indices
    product_coef: Vector
    product_rows: Indices
    row_scratch: Vector
    column_scratch: Vector

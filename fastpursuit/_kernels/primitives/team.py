"""Long passes cut into tiles, which the solving thread shares with any helpers that turn up.

A tile is a range of outputs, and no sum is split between tiles. So every number comes from the same
instructions, whichever thread runs them, and however many there are. The solving thread takes tiles
too, and waits only for those that a helper has begun, so a late helper costs little.
"""

from typing import Any

from ..._jit.annotations import Indices, Matrix, Precision, Vector
from ..._jit.compiler import inline, kernel
from ..._jit.concurrency import (
    CALL_WORDS,
    atomic_add,
    atomic_load,
    atomic_store,
    call_stored,
    from_column,
    pause,
    store_call,
    yield_core,
)
from ..._jit.struct import call_python, has
from ..part import Part
from .vectors import add_rows, dot_rows

# Work is counted in entries read, of which a core does some thousands in a microsecond.
LEAST_MATRIX = 2**19  # a solve on a smaller one is over before a thread could help
_LEAST_TILE = 2**15  # some ten times the cost of taking it
_WORTH_A_THREAD = 2**21  # some five times the cost of starting and joining one
_MOST_TILES = 64  # enough to even out a dozen threads
# A waiting thread spins for most of a millisecond before it offers its core to others, since on a
# busy machine they would keep it for longer than that. A helper leaves after a few such offers.
_SPINS_PER_YIELD = 2**15
_PATIENCE = 4 * _SPINS_PER_YIELD
# The grain of a strip: a tile across the rows of a matrix. It is a multiple of any unrolled loop's
# step, so a column has the same place in that loop wherever its strip starts.
STRIP = 512

UNCLAIMED, FINISHED, VACANCIES, DISMISSED, FAILED = range(5)


class Team(Part):
    """The pass that is under way, and the helpers' standing orders."""

    counters: Indices
    call: Indices  # the kernel and its arguments
    length: int
    width: int  # of a tile
    work: int  # in this solve's long passes so far
    recruiter: int  # id() of the Python object that starts helpers
    n_helpers: int  # the most

    def __init__(self, precision: Precision) -> None:
        super().__init__(precision)
        self.allocate("counters", FAILED + 1)
        self.allocate("call", CALL_WORDS)


@kernel
def _take_tiles(team: Team) -> None:
    """Work on the pass until no tile is left to begin."""
    counters = team.counters
    while True:
        ticket = atomic_add(counters, UNCLAIMED, -1)
        if ticket <= 0:
            return
        # The pass cannot end, nor its fields change, until this tile is finished.
        first = (ticket - 1) * team.width
        call_stored(team.call, first, min(first + team.width, team.length))
        atomic_add(counters, FINISHED, 1)


@inline
def _wait(n_spins: int) -> int:
    pause()
    if n_spins % _SPINS_PER_YIELD == _SPINS_PER_YIELD - 1:
        yield_core()
    return n_spins + 1


@kernel
def assist(team: Team) -> None:
    """Help with each pass as it comes, until dismissed or long idle."""
    counters, n_idle = team.counters, 0
    while n_idle < _PATIENCE and not atomic_load(counters, DISMISSED):
        if atomic_load(counters, UNCLAIMED) > 0:
            _take_tiles(team)
            n_idle = 0
        else:
            n_idle = _wait(n_idle)
    atomic_add(counters, VACANCIES, 1)


@kernel
def _run_tiles(team: Team, length: int, cost: int, grain: int) -> None:
    counters = team.counters
    # Narrow strips read memory a third more slowly than whole rows, so each thread has just one.
    most = 1 + team.n_helpers if grain == STRIP else _MOST_TILES
    least = max(_LEAST_TILE // cost, (length + most - 1) // most)
    team.length, team.width = length, (least + grain - 1) // grain * grain
    n_tiles = (length + team.width - 1) // team.width
    team.work += length * cost
    atomic_store(counters, FINISHED, 0)
    atomic_store(counters, UNCLAIMED, n_tiles)
    while team.work >= _WORTH_A_THREAD and n_tiles > 1 and atomic_load(counters, VACANCIES) > 0:
        atomic_add(counters, VACANCIES, -1)
        call_python(team.recruiter, "recruit")
    _take_tiles(team)
    n_spins = 0
    while atomic_load(counters, FINISHED) < n_tiles:
        if atomic_load(counters, FAILED):
            call_python(team.recruiter, "raise_failure")
        n_spins = _wait(n_spins)


@inline
def _is_long(team: Team, work: int) -> bool:
    return has(team) and work >= 2 * _LEAST_TILE


@inline
def in_tiles(team: Team, work: Any, arguments: Any, length: int, cost: int, grain: int) -> None:
    """Call `work(first, stop, *arguments)` on ranges that cover `length`, perhaps all at once.

    Each index has this `cost`, and ranges start at multiples of `grain`. `team` may be absent.
    """
    if _is_long(team, length * cost):
        store_call(team.call, work, arguments)
        _run_tiles(team, length, cost, grain)
    else:
        work(0, length, *arguments)


@kernel
def _add_rows_tile(
    first: int, stop: int, matrix: Matrix, rows: Indices, weights: Vector, out: Vector
) -> None:
    add_rows(from_column(matrix, first), rows, weights, out[first:], stop - first)


@kernel
def _dot_rows_tile(
    first: int, stop: int, matrix: Matrix, rows: Indices, vector: Vector, out: Vector, length: int
) -> None:
    dot_rows(matrix, rows[first:stop], vector, out[first:], length)


@inline
def add_many_rows(
    team: Team, matrix: Matrix, rows: Indices, weights: Vector, out: Vector, length: int
) -> None:
    """Do as `add_rows`, in tiles if it is a long pass."""
    if _is_long(team, rows.shape[0] * length):
        store_call(team.call, _add_rows_tile, (matrix, rows, weights, out))
        _run_tiles(team, length, rows.shape[0], STRIP)
    else:
        add_rows(matrix, rows, weights, out, length)


@inline
def dot_many_rows(
    team: Team, matrix: Matrix, rows: Indices, vector: Vector, out: Vector, length: int
) -> None:
    """Do as `dot_rows`, in tiles if it is a long pass."""
    if _is_long(team, rows.shape[0] * length):
        store_call(team.call, _dot_rows_tile, (matrix, rows, vector, out, length))
        _run_tiles(team, rows.shape[0], length, 8)
    else:
        dot_rows(matrix, rows, vector, out, length)

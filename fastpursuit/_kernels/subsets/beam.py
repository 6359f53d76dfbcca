"""Beam search: forward selection that keeps the best few sets of each size."""

from ..._jit.annotations import Doubles, Indices
from ..._jit.compiler import kernel
from ..part import Part
from ..primitives.hashing import scrambled
from ..workspace import Workspace
from .gains import gains
from .gram_rows import fetch_rows
from .spans import N_RESERVED, ROOT, Spans, add, branch


class Beam(Part):
    """The spans `first` to `first + count`, best first, and the shortlist for the next size."""

    width: int
    first: int
    count: int
    next_row: int  # of the spans' directions

    parents: Indices
    additions: Indices
    fingerprints: Indices
    energies: Doubles
    columns: Indices

    def __init__(self, ws: Workspace, width: int) -> None:
        super().__init__(ws.dtype)
        self.allocate("parents additions fingerprints energies columns", width)


@kernel
def start_beam(spans: Spans, beam: Beam, width: int) -> None:
    """Begin with the root span alone."""
    beam.width, beam.first, beam.count, beam.next_row = width, ROOT, 1, spans.rows.shape[1]


@kernel
def _shortlist(ws: Workspace, spans: Spans, beam: Beam, parent: int, count: int) -> int:
    """Enter a span's extensions in the sorted shortlist of `count`, and return its new length."""
    gain, energies, fingerprints = (
        gains(ws, spans, parent, ws.positive),
        beam.energies,
        beam.fingerprints,
    )
    energy, last = spans.energy[parent], beam.width - 1
    # A later candidate must win by more than rounding, so that ties go to the lowest index.
    margin = ws.tie_slack * abs(energy)
    needed = max(energy - energies[last] + margin, 0.0) if count > last else 0.0
    for group in range(gain.shape[0]):
        if not gain[group] > needed:
            continue
        fingerprint, is_new = spans.fingerprint[parent] + scrambled(group), True
        for i in range(count):
            is_new &= fingerprints[i] != fingerprint
        if not is_new:
            continue
        place, count = min(count, last), min(count + 1, beam.width)
        while place > 0 and energy - gain[group] + margin < energies[place - 1]:
            beam.parents[place] = beam.parents[place - 1]
            beam.additions[place] = beam.additions[place - 1]
            fingerprints[place], energies[place] = fingerprints[place - 1], energies[place - 1]
            place -= 1
        beam.parents[place], beam.additions[place] = parent, group
        fingerprints[place], energies[place] = fingerprint, energy - gain[group]
        needed = max(energy - energies[last] + margin, 0.0) if count > last else 0.0
    return count


@kernel
def advance(ws: Workspace, spans: Spans, beam: Beam) -> bool:
    """Replace the beam by its best extensions by one group. Return False if there are none."""
    count = 0
    for parent in range(beam.first, beam.first + beam.count):
        count = _shortlist(ws, spans, beam, parent, count)
    if count == 0:
        return False
    for i in range(count):
        beam.columns[i] = spans.structure.group_columns[
            spans.structure.group_starts[beam.additions[i]]
        ]
    fetch_rows(ws, spans.gram, beam.columns[:count])
    # The two generations take turns in two ranges of spans.
    beam.first = N_RESERVED + beam.width * (beam.first == N_RESERVED)
    beam.count = count
    for i in range(count):
        parent, child = beam.parents[i], beam.first + i
        branch(ws, spans, parent, child, beam.next_row)
        add(ws, spans, child, beam.additions[i])
        beam.next_row += spans.rank[child] - spans.rank[parent]
    return True

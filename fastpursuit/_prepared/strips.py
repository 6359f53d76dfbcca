"""Work on a large matrix in strips, which bound both scratch memory and the wait for Ctrl-C."""


def strips(length: int, width: int) -> list[slice]:
    """Split a range of indices into runs of at most `width`."""
    return [slice(first, min(first + width, length)) for first in range(0, length, width)]

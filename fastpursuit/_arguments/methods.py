"""The table of methods, which the public solver functions fill as they are defined."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from .._jit.compiler import Kernel

BASIC_OPTIONS = frozenset(
    "tol atol max_iter patience normalize column_norms memory_budget callback mask x0".split()  # noqa: SIM905
)
PURSUIT_OPTIONS = BASIC_OPTIONS | {"inner", "inner_tol", "whiten"}
STRUCTURED_OPTIONS = PURSUIT_OPTIONS | {"positive", "joint"}
GROUP_OPTIONS = STRUCTURED_OPTIONS | {"groups", "include"}


class Sizes(NamedTuple):
    """The shape of a problem."""

    m: int
    n: int
    k: int


@dataclass(frozen=True)
class Tuning:
    """What a method's own options come to for one shape of problem."""

    capacity: int  # the most columns in any set that the recurrence forms
    fields: Mapping[str, Any] = field(default_factory=dict)  # of the recurrence's MethodState
    penalty_gradient: Callable[..., Any] | None = None


@dataclass(frozen=True)
class Method:
    """A recurrence, with its options and its default stopping rules."""

    name: str
    algorithm: Kernel[..., None] | None  # None for a method that runs in Python
    tune: Callable[..., Tuning]  # takes Sizes and the method's own options, and checks them
    own_options: Mapping[str, Any]  # with their defaults
    shared_options: frozenset[str] = PURSUIT_OPTIONS
    max_iter: int = 200
    patience: int | None = 20
    # The k to use when it is left out, from m, n and the options; None if k is required.
    default_k: Callable[[int, int, Mapping[str, Any]], int] | None = None
    greedy: bool = False  # adds one column at a time
    uses_distances: bool = False  # judges columns by what lies outside the support's span
    screened: bool = True  # chooses columns by the verbs of `identification`
    stages: tuple[str, ...] = ()  # what Progress.stage indexes, if not just this method's name
    # What runs on the whitened rows, for a method that whitens them without being asked.
    whitened_algorithm: Kernel[..., None] | None = None
    # Takes the matrix, settings and precision, checks them, and returns a maker of runners.
    python_solver: Callable[..., Any] | None = None
    python_kernels: tuple[Kernel[..., Any], ...] = ()  # what those call, beside `recover`
    # If False, the routes refuse a k and give none, and `default_k` is the most nonzeros in x.
    takes_k: bool = True

    def __reduce__(self) -> tuple[Any, ...]:
        return find_method, (self.name,)


REGISTRY: dict[str, Method] = {}


def find_method(name: Any) -> Method:
    """Return the method of this name."""
    if not isinstance(name, str) or name not in REGISTRY:
        hint = "; recover is named 'auto' here" * (isinstance(name, str) and name == "recover")
        raise ValueError(f"method must be one of {', '.join(REGISTRY)}, not {name!r}{hint}")
    return REGISTRY[name]

"""The `kernel` decorator: `numba.njit` with lazy linking and a cache that sees every edit.

Numba compiles every branch's callees, and copies each into its caller to optimise it again. A
kernel is instead compiled alone, once per precision, the first time that it runs. Other kernels
reach it through a pointer. A first `htp` takes a sixth of the time that it does with copies, and
later solves take the same.
"""

import contextlib
import functools
import gc
import inspect
import re
from collections.abc import Callable, Iterator
from typing import Any, Generic, ParamSpec, TypeVar

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.core.registry import cpu_target
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin

from .annotations import Precision, array_spec, compiled_type
from .cache import HASHED_MODULES, BuildCache
from .forks import compiling
from .linking import emit_lookup, linker
from .notice import announce
from .pipeline import AsWritten
from .struct import Struct, StructType

P = ParamSpec("P")
R = TypeVar("R")

# Full fastmath would also assume that there is no NaN, and remove the checks for one.
_FASTMATH = {"reassoc", "contract", "nsz", "arcp"}
# Without Numba's runtime a kernel counts no references and cannot allocate.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}

_LOOKUP_KEY = r"kernel:([\w.]+)/(\w+)"

KERNELS: dict[str, "Kernel[..., Any]"] = {}


class Kernel(Generic[P, R]):
    """A compiled function whose annotations give its signature in each precision."""

    def __init__(self, function: Callable[P, R], fastmath: bool, vectorised: bool) -> None:
        functools.update_wrapper(self, function)
        self.name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}"
        self._function = function
        self._options = {**_OPTIONS, "fastmath": _FASTMATH if fastmath else False}
        if not vectorised:
            self._options["pipeline_class"] = AsWritten
        self._parameters = dict(inspect.get_annotations(function))
        self._returns = self._parameters.pop("return")
        self._builds: dict[tuple[Precision, bool], Any] = {}
        if KERNELS.setdefault(self.name, self) is not self:
            raise ValueError(f"two kernels are named {self.name}")
        self._register_with_numba()

    def __call__(self, *args: P.args, **kwargs: P.kwargs) -> R:
        """Run the kernel from Python, with its arguments checked."""
        if kwargs or array_spec(self._returns):
            raise TypeError(f"from Python, {self.name} takes no keywords and returns no array")
        precision = self._precision_of(args)
        for (name, annotation), value in zip(self._parameters.items(), args, strict=True):
            spec = array_spec(annotation)
            if spec and not (
                isinstance(value, np.ndarray)
                and (value.dtype, value.ndim) == (spec.dtype(precision), spec.ndim)
                and (spec.foreign or value.flags.c_contiguous)
            ):
                raise TypeError(f"{self.name} needs {name} to be {spec} in {precision}")
        return self.entry(precision)(*args)

    @property
    def parameter_types(self) -> list[Any]:
        """The annotations of the parameters, in order."""
        return list(self._parameters.values())

    def entry(self, precision: Precision) -> Callable[..., R]:
        """Return the kernel as a Python function that trusts its arguments' types."""
        return self._build(precision, for_python=True).entry_point

    def address(self, precision: Precision) -> int:
        """Return the address at which other kernels call this one."""
        build = self._build(precision, for_python=False)
        return build.library.get_pointer_to_function(build.fndesc.llvm_func_name)

    def callees(self, precision: Precision, for_python: bool) -> list[tuple[str, Precision]]:
        """Build the kernel, and return the name and precision of each that it may call."""
        code = str(self._build(precision, for_python).library._get_module_for_linking())
        return [(name, np.dtype(dtype)) for name, dtype in re.findall(_LOOKUP_KEY, code)]

    def _precision_of(self, arguments: Any) -> Precision:
        """Read the precision off the first argument, a value or a Numba type, that has it."""
        for annotation, argument in zip(self._parameters.values(), arguments, strict=True):
            spec = array_spec(annotation)
            if isinstance(argument, Struct | StructType) or (spec and spec.element == "scalar"):
                return np.dtype(str(argument.dtype))
        return np.dtype(np.float64)

    def _signature(self, precision: Precision) -> Any:
        arguments = [compiled_type(item, precision) for item in self._parameters.values()]
        return compiled_type(self._returns, precision)(*arguments)

    def _build(self, precision: Precision, for_python: bool) -> Any:
        key = precision, for_python
        if key not in self._builds:
            with compiling:
                if key not in self._builds:  # another thread may have made it meanwhile
                    self._builds[key] = self._load_or_compile(precision, for_python)
        return self._builds[key]

    def _load_or_compile(self, precision: Precision, for_python: bool) -> Any:
        if numba.config.DISABLE_JIT:
            raise RuntimeError("fastpursuit's kernels must be compiled: unset NUMBA_DISABLE_JIT")
        signature = self._signature(precision)
        if array_spec(self._returns):
            # Without its runtime Numba refuses to return a view, unless as an Optional, which is
            # passed back in the same way. The views are of arrays that a struct keeps alive.
            signature = types.Optional(signature.return_type)(*signature.args)
        name, context = f"{self.name}.{precision}{'.entry' * for_python}", cpu_target.target_context
        # An edit to any other module would not be noticed.
        cache = BuildCache(name, context) if self._function.__module__ in HASHED_MODULES else None
        if cache and (build := cache.load_overload(signature, context)):
            return build
        announce(name)
        dispatcher = numba.njit(no_cpython_wrapper=not for_python, **self._options)(self._function)
        with _collector_paused():
            dispatcher.compile(signature)
        build = dispatcher.overloads[signature.args]
        if cache:
            cache.save_overload(signature, build)
        return build

    def _register_with_numba(self) -> None:
        def infer(template: Any, arguments: Any, keywords: Any) -> Any:
            return None if keywords else self._signature(self._precision_of(arguments))

        def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            key = f"kernel:{self.name}/{self._precision_of(signature.args)}"
            address = emit_lookup(context, builder, key)
            return _emit_call(context, builder, address, signature, arguments)

        template = type(self.name, (AbstractTemplate,), {"key": self, "generic": infer})
        infer_global(self, types.Function(template))
        lower_builtin(self, types.VarArg(types.Any))(lower)


@contextlib.contextmanager
def _collector_paused() -> Iterator[None]:
    """Hold off the cycle collector, whose passes would take a tenth of a compile's time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _emit_call(context: Any, builder: Any, address: Any, signature: Any, arguments: Any) -> Any:
    convention = context.call_conv
    kind = convention.get_function_type(signature.return_type, signature.args)
    callee = builder.inttoptr(address, kind.as_pointer())
    status, result = convention.call_function(
        builder, callee, signature.return_type, signature.args, arguments
    )
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return result


def _resolve(key: str) -> int:
    name, precision = key.split("/")
    return KERNELS[name].address(np.dtype(precision))


linker.families["kernel"] = _resolve


def kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Make a kernel whose loops stay as written: the choice for work on a support."""
    return Kernel(function, fastmath=True, vectorised=False)


def vectorised_kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Make a kernel whose loops the compiler unrolls and vectorises: for long, regular work."""
    return Kernel(function, fastmath=True, vectorised=True)


def strict_kernel(function: Callable[P, R]) -> Kernel[P, R]:
    """Make a kernel whose arithmetic runs as written, for numbers near overflow or underflow."""
    return Kernel(function, fastmath=False, vectorised=False)


def inline(function: Callable[P, R]) -> Callable[P, R]:
    """Make a helper that is compiled into each kernel that calls it."""
    return numba.njit(
        fastmath=_FASTMATH,
        forceinline=True,
        no_cpython_wrapper=True,
        pipeline_class=AsWritten,
        **_OPTIONS,
    )(function)


@intrinsic
def call_address(typing_context: Any, address: Any, struct: Any, other: Any) -> Any:
    """Call the kernel at `address` on a struct and, if it takes a second, the one at `other`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        structs = arguments[1], builder.inttoptr(arguments[2], arguments[1].type)
        return _emit_call(context, builder, arguments[0], types.none(struct, struct), structs)

    return types.none(types.int64, struct, types.int64), generate

"""A Numba pipeline that compiles loops as they are written.

Most kernel loops run over a support: a few dozen scattered entries. LLVM would vectorise and
unroll them, and Numba's own switch for that holds for the whole process. The gain is small: up to
4% of a batch of `htp` or `omp` at 32×64. An inline helper is only kept small, so a simple loop in
one may still be vectorised.
"""

from typing import Any

from numba.core import compiler, lowering, typed_passes
from numba.core.compiler_machinery import register_pass


class _Lower(lowering.Lower):
    def setup_function(self, descriptor: Any) -> None:
        super().setup_function(descriptor)
        self.function.attributes.add("optsize")  # no unrolling
        # No vector code that was not asked for. A helper would pass this on to all of its caller.
        if not descriptor.inline:
            self.function.attributes.add("noimplicitfloat")


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(typed_passes.NativeLowering):
    _name = "fastpursuit_lowering"
    lowering_class = _Lower


class AsWritten(compiler.CompilerBase):
    """The nopython pipeline, with no automatic vectorising or unrolling."""

    def define_pipelines(self) -> list[Any]:
        """Return the one pipeline to try."""
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_LoweringPass if step is typed_passes.NativeLowering else step, description)
            for step, description in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]

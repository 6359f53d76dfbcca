"""Monte Carlo comparisons of sparse-recovery methods: problems, sweeps, plots and images.

The problem generators need nothing more than the package does. Tables are pandas data frames,
and plots use Matplotlib; the ``experiments`` extra installs both.
"""

from ._critical import critical_sparsity
from ._images import (
    ImageRecovery,
    load_photograph,
    psnr,
    recover_by_columns,
    recover_whole_image,
)
from ._methods import Method
from ._plots import plot_curves, plot_phase_transition
from ._problems import Problem, make_problem, random_matrix, sparse_signal
from ._results_file import ResultsFileError
from ._summary import load_results, summarize, transition_points
from ._sweep import phase_transition, sweep

__all__ = [
    "ImageRecovery",
    "Method",
    "Problem",
    "ResultsFileError",
    "critical_sparsity",
    "load_photograph",
    "load_results",
    "make_problem",
    "phase_transition",
    "plot_curves",
    "plot_phase_transition",
    "psnr",
    "random_matrix",
    "recover_by_columns",
    "recover_whole_image",
    "sparse_signal",
    "summarize",
    "sweep",
    "transition_points",
]

"""Error-rate runs, sweeps, the optimizer, and their plots.

The names listed here are the public interface; the modules behind them may change.
"""

from .error_rates import simulate
from .experiment import Experiment
from .failures import Failures
from .figures import recompute
from .optimizer.run import Optimum, optimize
from .plots import plot_error_rates, plot_work
from .results import Results, load_results
from .sizing import size
from .sweeps.outcome import Candidate, Sweep
from .sweeps.report import plot_sweep, save_sweep
from .sweeps.run import sweep
from .tally import Tally
from .traces import load_trace
from .tracing.search import SearchTrace, trace

__all__ = [
    "Candidate",
    "Experiment",
    "Failures",
    "Optimum",
    "Results",
    "SearchTrace",
    "Sweep",
    "Tally",
    "load_results",
    "load_trace",
    "optimize",
    "plot_error_rates",
    "plot_sweep",
    "plot_work",
    "recompute",
    "save_sweep",
    "simulate",
    "size",
    "sweep",
    "trace",
]

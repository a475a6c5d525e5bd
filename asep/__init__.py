"""The exact stationary state of the asymmetric exclusion process, by two independent routes.

>>> import asep
>>> model = asep.Model(8, alpha="3/10", beta=0.4, p="3/4")
>>> asep.solve(model, exact=True).probability("00000000")
Fraction(421654016, 42232378807)

Each name is imported when it is first used, so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from asep import paper
    from asep.files.rates import read_rates
    from asep.files.states import load, save
    from asep.plots.diagram import plot_phase_diagram
    from asep.plots.profiles import plot_correlation, plot_profile
    from asep.routes import current_variance, normalization, solve
    from asep.sweeps.run import sweep
    from matrixproduct.matching.ansatz import check_ansatz
    from matrixproduct.matching.verify import verify
    from matrixproduct.phases import phase
    from matrixproduct.symbolic import symbolic
    from transfer.core.errors import AsepError, ConvergenceError, InputError, NotUniqueError, TooLargeError
    from transfer.core.model import Model
    from transfer.core.state import State
    from transfer.core.updates import UPDATES
    from transfer.dynamics.matrix import matrix
    from transfer.kernels.operator import operator
    from transfer.quantities.series import series
    from transfer.spectra.spectrum import gap, scgf
    from transfer.user_matrix import stationary_vector

    __version__: str

__all__ = [
    "UPDATES",
    "AsepError",
    "ConvergenceError",
    "InputError",
    "Model",
    "NotUniqueError",
    "State",
    "TooLargeError",
    "__version__",
    "check_ansatz",
    "current_variance",
    "gap",
    "load",
    "matrix",
    "normalization",
    "operator",
    "paper",
    "phase",
    "plot_correlation",
    "plot_phase_diagram",
    "plot_profile",
    "read_rates",
    "save",
    "scgf",
    "series",
    "solve",
    "stationary_vector",
    "sweep",
    "symbolic",
    "verify",
]

# No submodule of this package may share a function's name: importing it would hide the function.
_HOMES = {
    "asep.files.rates": ("read_rates",),
    "asep.files.states": ("load", "save"),
    "asep.plots.diagram": ("plot_phase_diagram",),
    "asep.plots.profiles": ("plot_correlation", "plot_profile"),
    "asep.routes": ("current_variance", "normalization", "solve"),
    "asep.sweeps.run": ("sweep",),
    "matrixproduct.matching.ansatz": ("check_ansatz",),
    "matrixproduct.matching.verify": ("verify",),
    "matrixproduct.phases": ("phase",),
    "matrixproduct.symbolic": ("symbolic",),
    "transfer.dynamics.matrix": ("matrix",),
    "transfer.kernels.operator": ("operator",),
    "transfer.core.errors": (
        "AsepError",
        "ConvergenceError",
        "InputError",
        "NotUniqueError",
        "TooLargeError",
    ),
    "transfer.core.model": ("Model",),
    "transfer.quantities.series": ("series",),
    "transfer.spectra.spectrum": ("gap", "scgf"),
    "transfer.user_matrix": ("stationary_vector",),
    "transfer.core.state": ("State",),
    "transfer.core.updates": ("UPDATES",),
}

if not TYPE_CHECKING:  # a type checker should still catch a misspelt name

    def __getattr__(name):
        if name == "__version__":
            return import_module("importlib.metadata").version("exact-asep")
        if name == "paper":
            return import_module("asep.paper")
        for home, names in _HOMES.items():
            if name in names:
                return globals().setdefault(name, getattr(import_module(home), name))
        raise AttributeError(f"module 'asep' has no attribute {name!r}")

    def __dir__():
        return __all__

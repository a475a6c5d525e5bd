# The public names, each listed once. Type checkers read this file, and so does __init__.py.

from asep import paper as paper
from asep.files.genes import Gene as Gene
from asep.files.genes import read_genes as read_genes
from asep.files.processes import read_process as read_process
from asep.files.rates import read_rates as read_rates
from asep.files.states import load as load
from asep.files.states import save as save
from asep.plots.diagram import plot_phase_diagram as plot_phase_diagram
from asep.plots.distributions import plot_distribution as plot_distribution
from asep.plots.fundamental import plot_fundamental_diagram as plot_fundamental_diagram
from asep.plots.profiles import plot_correlation as plot_correlation
from asep.plots.profiles import plot_profile as plot_profile
from asep.plots.space_time import plot_space_time as plot_space_time
from asep.plots.sweeps import plot_sweep as plot_sweep
from asep.solving import current_variance as current_variance
from asep.solving import normalization as normalization
from asep.solving import solve as solve
from asep.sweeps.run import sweep as sweep
from matrixproduct.matching.ansatz import check_ansatz as check_ansatz
from matrixproduct.matching.verify import verify as verify
from matrixproduct.phases import phase as phase
from matrixproduct.symbolic import symbolic as symbolic
from transfer.core.configurations import configurations as configurations
from transfer.core.errors import AsepError as AsepError
from transfer.core.errors import ConvergenceError as ConvergenceError
from transfer.core.errors import InputError as InputError
from transfer.core.errors import NotUniqueError as NotUniqueError
from transfer.core.errors import TooLargeError as TooLargeError
from transfer.core.model import Model as Model
from transfer.core.process import Process as Process
from transfer.core.state import State as State
from transfer.core.updates import UPDATES as UPDATES
from transfer.dynamics.matrix import matrix as matrix
from transfer.evolve import evolve as evolve
from transfer.kernels.operator import operator as operator
from transfer.quantities.fluctuations import cumulants as cumulants
from transfer.quantities.series import series as series
from transfer.simulation.infer import infer_rates as infer_rates
from transfer.spectra.deviations import rate_function as rate_function
from transfer.spectra.deviations import scgf as scgf
from transfer.spectra.spectrum import gap as gap
from transfer.spectra.spectrum import spectrum as spectrum
from transfer.user_matrix import stationary_vector as stationary_vector

__version__: str

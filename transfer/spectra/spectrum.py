"""The spectral gap, and the eigenvalues of the slowest modes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from transfer.core.arithmetic import Arithmetic, Array
from transfer.core.configurations import count_configurations
from transfer.core.errors import InputError
from transfer.core.limits import require_size
from transfer.core.numbers import parse_integer
from transfer.core.systems import System, require_system
from transfer.floats.markov_chain import MarkovChain
from transfer.memory import EIGENVALUES, require_fit
from transfer.spectra.decay import slowest_modes
from transfer.spectra.modes import Wish

_USUAL = 6


@dataclass(frozen=True)
class Gap:
    """The spectral gap, and the time in which the slowest mode decays by a factor e.

    That time is -1 / ln |lambda_2| steps, or 1 / gap in continuous time. A periodic chain has gap 0,
    and its time is infinite.
    """

    gap: float
    relaxation_time: float


def gap(model: System) -> Gap:
    """The decay rate of the slowest mode: 1 - |lambda_2|, or -Re lambda_2 in continuous time.

    Its estimated relative error is below 1e-6.

    Parameters
    ----------
    model
        A `Model` or a `Process`. Transient configurations count, but of a process with a start only those
        that the start leads to.

    Returns
    -------
    Gap
        With the floats `gap` and `relaxation_time`.

    Examples
    --------
    >>> from asep import Model
    >>> round(gap(Model(1, alpha=0.25, beta=0.5)).gap, 9)
    0.75
    """
    require_fit(require_system(model), Arithmetic(), EIGENVALUES)
    chain = MarkovChain(model)
    if _count(chain) == 1:
        raise InputError("a lattice with one configuration has no gap; give it both particles and holes")
    value = max(0.0, slowest_modes(chain, Wish(1, rate_only=True))[0].rate)
    rate = value if model.schedule.continuous else -math.log1p(-value) if value < 1 else math.inf
    return Gap(value, 1 / rate if rate else math.inf)


def spectrum(model: System, k: int | None = None) -> Array:
    """The k slowest eigenvalues of the transfer matrix, or of the generator in continuous time.

    The estimated error of each is below 1e-6 times its distance from the stationary one.

    Parameters
    ----------
    model
        A `Model` or a `Process`, as for `gap`.
    k
        How many. By default 6, or all if there are fewer.

    Returns
    -------
    numpy.ndarray
        Complex numbers: the stationary eigenvalue, 1 or 0, and then the others by rising decay rate, each as
        often as it is repeated. Of a conjugate pair, the one with a positive imaginary part comes first.

    Examples
    --------
    >>> from asep import Model
    >>> spectrum(Model(4, ring=True, particles=1, update="random-sequential"), 3).round(9)
    array([ 0.+0.j, -1.+1.j, -1.-1.j])
    """
    require_fit(require_system(model), Arithmetic(), EIGENVALUES)
    chain = MarkovChain(model)
    count = parse_integer(min(_USUAL, _count(chain)) if k is None else k, "k", 1, _count(chain))
    require_size(
        lambda n: count_configurations(model, n) * (500 + 100 * count),
        model.n,
        f"a search for {count} eigenvalues",
        "ask for fewer, or use fewer sites",
    )
    modes = slowest_modes(chain, Wish(count - 1)) if count > 1 else []
    stationary = 0 if model.schedule.continuous else 1
    return np.array([stationary, *(stationary - mode.value for mode in modes)], complex)


def decay_rates(model: System, eigenvalues: Array) -> Array:
    """1 - |lambda|, or -Re lambda in continuous time."""
    return np.asarray(
        np.maximum(0 - eigenvalues.real if model.schedule.continuous else 1 - abs(eigenvalues), 0)
    )


def frequencies(model: System, eigenvalues: Array) -> Array:
    """The angle by which each mode turns in a step, or in a unit of time."""
    return np.asarray(eigenvalues.imag if model.schedule.continuous else np.angle(eigenvalues))


def _count(chain: MarkovChain) -> int:
    return chain.space.size if chain.reachable is None else len(chain.reachable)

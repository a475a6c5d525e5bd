"""What the leading eigenvalues say: the spectral gap, and the large deviations of the current."""

from __future__ import annotations

import math
from dataclasses import dataclass

from transfer.core.arithmetic import TOLERANCE, Arithmetic
from transfer.core.errors import ConvergenceError, InputError
from transfer.core.model import Model
from transfer.core.numbers import Value, parse_number
from transfer.floats.markov_chain import MarkovChain
from transfer.memory import EIGENVALUES, require_fit
from transfer.spectra.decay import spectral_gap
from transfer.spectra.eigenvalues import balanced, magnitude, step_spectra, tilted


@dataclass(frozen=True)
class Gap:
    """The spectral gap, and the time in which the slowest mode decays by a factor e.

    That time is -1 / ln |lambda_2| steps, or 1 / gap in continuous time. A periodic chain has gap 0,
    and its time is infinite.
    """

    gap: float
    relaxation_time: float


def gap(model: Model) -> Gap:
    """1 - |lambda_2|, or -Re lambda_2 in continuous time, with the relaxation time."""
    require_fit(model, Arithmetic(), EIGENVALUES)
    chain = MarkovChain(model)
    if chain.space.size == 1:
        raise InputError("a lattice with one configuration has no gap; give it both particles and holes")
    value = spectral_gap(chain)
    rate = value if model.schedule.continuous else -math.log1p(-value) if value < 1 else math.inf
    return Gap(value, 1 / rate if rate else math.inf)


def scgf(model: Model, s: Value) -> float:
    """The scaled cumulant generating function, lim ln <exp(s Q_t)> / t, of the charge Q_t across one bond.

    It is the leading eigenvalue of the tilted generator, or the logarithm of the tilted matrix's.
    The error is a relative 1e-9 or, for very small s, an absolute 1e-13 times the total rate.
    """
    tilt = parse_number(s, "s")
    if abs(tilt) > 500:
        raise InputError("s must lie between -500 and 500, since exp(s) has to fit a float")
    require_fit(model, Arithmetic(), EIGENVALUES)
    chain = MarkovChain(model)
    if not tilt:
        return 0.0
    total = float(tilt)
    for step in (balanced(chain.floats, total), tilted(chain.floats, total / len(model.all_bonds))):
        roots = [float(values.real.max()) for values in step_spectra(step, chain.recurrent, "LR", 1)]
        first, second = (
            roots if model.schedule.continuous else (math.log(r) if r > 0 else math.nan for r in roots)
        )
        if abs(first - second) <= max(TOLERANCE * abs(first), 1e-13 * magnitude(chain.floats)):
            return first
    raise ConvergenceError("the tilted eigenvalue is too ill-conditioned for floats; use a smaller |s| or N")

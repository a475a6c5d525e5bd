"""The cumulants of the current, to the accuracy that is asked for. `expansion` has the method.

Q_t is the net number of particles that cross bond N in the time t. Its k-th cumulant grows in proportion to
t, and the factor is the k-th cumulant of the current. If particles only hop, every bond gives the same.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

import flint

from transfer.core.arithmetic import Arithmetic, Vector
from transfer.core.errors import ConvergenceError
from transfer.core.numbers import Number, brief, parse_integer, to_fraction
from transfer.core.systems import System, require_system
from transfer.floats import ladder
from transfer.floats.ladder import LARGEST_DENSE
from transfer.floats.markov_chain import MarkovChain
from transfer.kernels.operator import SMALL
from transfer.memory import require_cumulants, require_refinement
from transfer.quantities.current import carries_current
from transfer.quantities.expansion import Bounded, InFloats, InIntegers

TOLERANCE = flint.fmpq(1, 10**7)
"""The bound on a float cumulant's relative error, above `LARGEST_DENSE` states. Below, all digits hold."""

_BELOW_FLOATS = flint.fmpq(1, 10**330)  # it rounds to 0


def cumulants(model: System, order: int, *, exact: bool = False, digits: int | None = None) -> Vector:
    """The first cumulants of the charge that crosses bond N, per unit time, in the stationary state.

    They are the derivatives of `asep.scgf` at s = 0. The first is the current, and the second its variance.

    Parameters
    ----------
    model
        A `Model` or a `Process`.
    order
        How many cumulants to give.
    exact, digits
        As in `asep.solve`. Floats are good to a relative 1e-7, and up to 16,384 configurations to all digits.

    Examples
    --------
    >>> from asep import Model
    >>> cumulants(Model(3, alpha=1, beta=1, update="random-sequential"), 3, exact=True)
    (Fraction(5, 14), Fraction(143, 1372), Fraction(3161, 134456))
    """
    system, arithmetic = require_system(model), Arithmetic(exact, digits)
    orders = range(1, parse_integer(order, "the number of cumulants", 1) + 1)
    return arithmetic.vector(_cumulants(system, orders, arithmetic))


def current_variance(model: System, arithmetic: Arithmetic = Arithmetic()) -> Number:
    """The second cumulant: the limit of Var(Q_t) / t."""
    return _cumulants(model, [2], arithmetic)[0]


def _cumulants(model: System, orders: Sequence[int], arithmetic: Arithmetic) -> list[Number]:
    require_cumulants(model, arithmetic, orders[-1])
    chain = MarkovChain(model)
    vanishing = _known_zeros(chain, orders[-1])
    wanted = [k for k in orders if k not in vanishing]
    found = dict(zip(wanted, _resolved(chain, wanted, arithmetic) if wanted else (), strict=True))
    for k, value in found.items() if arithmetic.floats else ():
        if value and not 1e-300 < abs(value) < 1e300:
            name = "the variance" if k == 2 else f"cumulant {k}"
            raise ConvergenceError(f"{name}, {brief(value)}, is outside the range of floats; ask for digits")
    return [arithmetic.number(found.get(k, Fraction(0))) for k in orders]


def _known_zeros(chain: MarkovChain, order: int) -> range:
    """The orders that vanish exactly for a known reason. No approximation could show that."""
    model, hops = chain.model, chain.step.hops
    if carries_current(chain):
        return range(0)
    if chain.space.size == 1 or not hops or not all(gate.hop for gate in hops):
        return range(1, order + 1)  # nothing crosses, or both directions are blocked somewhere
    # The hops are in detailed balance. Run backward in time, the charge changes sign and the gates their
    # order. That order is immaterial unless three gates that do not commute close a loop.
    looped = model.footprint > 1 or (model.ring and model.schedule.along_the_lattice)
    return range(1, order + 1, 2) if model.schedule.continuous or not looped else range(1, 2)


def _resolved(chain: MarkovChain, orders: list[int], arithmetic: Arithmetic) -> list[Fraction]:
    """Values that are right to the arithmetic's accuracy."""
    found = None
    if arithmetic.floats and chain.count > LARGEST_DENSE:
        with suppress(ConvergenceError):
            found = _in_floats(chain, orders)
        if found is None:
            require_refinement(chain.model)
    if found is None and not arithmetic.exact:
        found = _to_digits(chain, orders, arithmetic)
    return [to_fraction(value) for value, _ in found or _in_integers(chain, orders, None)]


def _in_floats(chain: MarkovChain, orders: list[int]) -> list[Bounded] | None:
    """None as soon as one of them misses the tolerance."""
    solver, found = ladder.solver(chain, next(ladder.methods(chain))), []
    for k, cumulant in enumerate(InFloats(chain, solver).cumulants(orders[-1]), 1):
        if k in orders:
            if cumulant.error > TOLERANCE * cumulant.size:
                return None
            found.append(cumulant)
    return found


def _to_digits(chain: MarkovChain, orders: list[int], arithmetic: Arithmetic) -> list[Bounded] | None:
    """The precision doubles until the bounds allow the digits. None if only fractions can tell one from 0."""
    digits = arithmetic.digits + 4 if arithmetic.digits else 21 if chain.count <= LARGEST_DENSE else 7
    places, share = digits + 4 * orders[-1] + 4, flint.fmpq(10) ** -digits
    while True:
        found = _in_integers(chain, orders, places)
        unsure = [c for c in found if c.error > share * c.size]
        if not unsure:
            return found
        if all(c.size <= c.error < _BELOW_FLOATS for c in unsure):
            if arithmetic.floats and chain.count > SMALL:
                return [c if c.error <= share * c.size else Bounded(0) for c in found]
            require_cumulants(chain.model, Arithmetic(exact=True), orders[-1])
            return None
        places *= 2


def _in_integers(chain: MarkovChain, orders: list[int], places: int | None) -> list[Bounded]:
    found = list(InIntegers(chain, places).cumulants(orders[-1]))
    return [found[k - 1] for k in orders]

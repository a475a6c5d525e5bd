"""Carries a distribution forward in time, with a bound on the 1-norm of its error.

In discrete time the distribution after t steps is x T^t. In continuous time let the lattice be offered a move
at the *ticks* of a Poisson clock whose rate R is above that of leaving any configuration. A tick applies the
stochastic matrix P = I + Q / R, so x exp(Q t) is the mean of x P^k over a Poisson number k of ticks, of mean
R t. This is called uniformisation. In discrete time a tick is a step, P is T and R is 1.

There are two ways to a long time:

- *Stepping* applies P again and again, with no stored matrix. A tick never increases the distance from the
  stationary state, so once that distance is negligible, the stationary state serves for all later times.
- *Squaring* forms the dense matrices of 1, 2, 4, ... ticks. It suits a small chain, however slow.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.errors import ConvergenceError, NotUniqueError
from transfer.core.limits import available_memory
from transfer.core.numbers import brief
from transfer.core.progress import report
from transfer.core.systems import System
from transfer.dynamics.step import Step
from transfer.floats import ladder
from transfer.floats.base import EPSILON
from transfer.floats.markov_chain import MarkovChain
from transfer.kernels.operator import SMALL, product
from transfer.spectra.squaring import spread
from transfer.spectra.stepping import fastest_rate

TOLERANCE = 1e-6
"""A time at which the bound would be above this is refused."""

_MOST_TICKS = 10**7  # for stepping
_WORTH_A_SOLVE = 1000  # ticks; so many cost more than the stationary state does
_SETTLED = 1e-11
_LARGEST_SQUARED = 2**12
_POISSON_TERMS, _POISSON_REST = 36, 1e-40  # at a mean of up to 1, the further terms sum to less than this


class Snapshot(NamedTuple):
    """A distribution, and a bound on the 1-norm of its error."""

    probabilities: Array
    error: float


class _Clock(NamedTuple):
    """`step` is T, or Q / R. One tick adds at most `rounding` to the error."""

    step: Step
    rate: Fraction
    rounding: float


class _Limit(NamedTuple):
    """The stationary state. A distribution that is not there after `patience` ticks is taken to oscillate."""

    state: Snapshot
    patience: float


def propagate(model: System, step: Step, x: Array, times: Sequence[Fraction]) -> Iterator[Snapshot]:
    """The distribution at each of some ascending times, from x at 0. `step` is the model's, in floats."""
    clock, size = _clock(step), step.space.size
    ticks = [time * clock.rate for time in times]
    total, per_tick = float(ticks[-1]), 1e-5 + 5e-10 * size * step.space.n  # rough seconds
    squaring = math.inf
    if size <= _LARGEST_SQUARED and 40 * size * (size + len(times)) < available_memory():
        squaring = (math.log2(total + 1) + 8) * (1e-4 + 7e-11 * size**2 * (size + len(times)))
    limit = _limit(model, clock) if total > _WORTH_A_SOLVE and squaring > 0.3 else None
    done = 0
    for target in (limit, None) if limit else (None,):
        needed = min(total, target.patience) if target else total
        if needed <= _MOST_TICKS and needed * per_tick < squaring:
            snapshots = _stepping(clock, x, ticks[done:], target)
        elif squaring < math.inf:
            snapshots = _squaring(clock, x, ticks[done:])
        else:
            raise _too_long(
                times[-1], f"use times up to {_MOST_TICKS / float(clock.rate):.2g}, or fewer sites"
            )
        for snapshot in snapshots:
            if snapshot.error > TOLERANCE:
                raise _too_long(times[done], "use shorter times, or less extreme values")
            done += 1
            yield snapshot
        if done == len(times):
            return


def _too_long(time: Fraction, advice: str) -> ConvergenceError:
    return ConvergenceError(
        f"the time {brief(time)} is too long to follow, as the lattice settles very slowly or never; {advice}"
    )


def _clock(step: Step) -> _Clock:
    rounding = EPSILON * (len(step.gates) + sum(1 for _ in step.terms) + 4)
    if not step.schedule.continuous:
        return _Clock(step, Fraction(1), rounding)
    rate = 1.05 * fastest_rate(step) or 1.0  # the margin keeps P free of periods
    gates = tuple(gate.map(lambda weight: weight / rate)._replace(idle=1.0) for gate in step.gates)
    return _Clock(replace(step, gates=gates), Fraction(rate), rounding)


def _limit(model: System, clock: _Clock) -> _Limit | None:
    """None if the stationary state is not unique, or not easily found."""
    try:
        chain = MarkovChain(model)
        if (method := next(ladder.methods(chain), None)) is None:
            return None
        solver = ladder.solver(chain, method)
        x, relative, absolute, _ = solver.stationary(_SETTLED / 10)
        state = Snapshot(x, 2 * (relative + absolute))
        patience = _WORTH_A_SOLVE + 60 * solver.time * float(clock.rate)
    except (ConvergenceError, NotUniqueError):
        return None
    return _Limit(state, patience) if state.error < TOLERANCE / 100 else None


def _stepping(clock: _Clock, x: Array, ticks: Sequence[Fraction], limit: _Limit | None) -> Iterator[Snapshot]:
    """It ends early if the limit's patience runs out."""
    (tick, rounding), made, error = _ticker(clock), 0, 0.0
    expected = max(1.0, min(float(ticks[-1]), limit.patience if limit else math.inf))
    for number, (before, after) in enumerate(pairwise([Fraction(0), *ticks])):
        mean = after - before
        fewest = max(0, int(mean - 9 * math.sqrt(mean) - 30)) if clock.step.schedule.continuous else int(mean)
        x = x.copy()
        for k in range(fewest + 1):
            if k % 16 == 0:
                report("evolving", min(1.0, (before + k) / expected))
            if k % 16 == 0 and limit:
                gap, stationary = float(np.abs(x - limit.state.probabilities).sum()), limit.state
                if gap <= _SETTLED + stationary.error + error:
                    settled = stationary._replace(error=error + gap + 2 * stationary.error)
                    yield from [settled] * (len(ticks) - number)
                    return
                if before + k > limit.patience:
                    return
            if k < fewest:
                tick(x)
                made += 1
                error = made * rounding
        if clock.step.schedule.continuous and mean:
            first, *weights = _poisson(float(mean), fewest)
            v, x = x, first * x
            for k, weight in enumerate(weights):
                if k % 16 == 15:
                    report("evolving", min(1.0, min(before + fewest + k, after) / expected))
                tick(v)
                if weight:
                    x += weight * v
            made += len(weights) + 2
            error = made * rounding
        yield Snapshot(x, error)


def _ticker(clock: _Clock) -> tuple[Callable[[Array], None], float]:
    """x -> x P in place, and a bound on its rounding."""
    step, size, continuous = clock.step, clock.step.space.size, clock.step.schedule.continuous
    if size <= SMALL or step.needs_matrix:
        stored = step.sparse.T

        def by_matrix(x: Array) -> None:
            x[:] = x + stored @ x if continuous else stored @ x

        return by_matrix, clock.rounding + EPSILON * int(np.bincount(stored.indices).max(initial=0))
    apply = product(step)
    if not continuous:
        return lambda x: apply(x, x), clock.rounding
    change = np.empty(size)

    def by_operator(x: Array) -> None:
        apply(x, change)
        x += change

    return by_operator, clock.rounding


def _poisson(mean: float, fewest: int) -> list[float]:
    """The chances of `fewest` ticks and more. Each tail is cut where it weighs less than a rounding."""
    mode, most = int(mean), int(mean + 9 * math.sqrt(mean) + 30)
    below = np.cumprod(np.arange(mode, fewest, -1) / mean)[::-1]
    weights = np.concatenate([below, [1], np.cumprod(mean / np.arange(mode + 1, most + 1))])
    weights /= weights.sum()
    weights[np.cumsum(weights) < EPSILON / 4] = 0
    return [*weights[np.cumsum(weights[::-1])[::-1] > EPSILON / 4]]


def _squaring(clock: _Clock, x: Array, ticks: Sequence[Fraction]) -> Iterator[Snapshot]:
    """Nothing is subtracted, so each entry of each power has a small relative error.

    If the entries of a stochastic matrix are off by a relative d, the relative entropy of its paths grows by
    at most d^2 a step. By Pinsker's inequality the error after m steps is then at most d sqrt(2 m).
    """
    power, rows, drift = _first_power(clock, x, ticks)
    counts, rounding = [int(count) for count in ticks], 2 * EPSILON * (len(x) + 4)
    errors = np.full(len(counts), drift + rounding)
    for level in range(counts[-1].bit_length()):
        report("evolving", level / counts[-1].bit_length())
        if level:
            power = power @ power
            drift += rounding / 2 ** (level / 2)
        power /= power.sum(axis=1, keepdims=True)
        power[power < 1e-150] = 0  # products of smaller ones would be slow
        own = drift * math.sqrt(2 << level) + _POISSON_REST * 2**level + rounding
        apart = spread(power)  # once all rows agree, further ticks change nothing
        last = apart <= 8 * rounding or own > TOLERANCE
        chosen = np.array(
            [count >> level > 0 if last else count >> level & 1 for count in counts], dtype=bool
        )
        rows[chosen] = rows[chosen] @ power
        errors[chosen] += own + (apart if last else 0)
        if last:
            break
    return map(Snapshot, rows, errors.tolist())


def _first_power(clock: _Clock, x: Array, ticks: Sequence[Fraction]) -> tuple[Array, Array, float]:
    """The matrix of the time 1 / R; x after the fractional part of each count; and their relative error."""
    from scipy.sparse import eye_array

    if not clock.step.schedule.continuous:
        return clock.step.sparse.toarray(), np.tile(x, (len(ticks), 1)), 2 * clock.rounding
    one_tick = (clock.step.sparse + eye_array(len(x))).tocsr()
    power, rows, diagonal = np.eye(len(x)), np.tile(x, (len(ticks), 1)), np.diag_indices(len(x))
    parts = np.array([float(count % 1) for count in ticks])[:, None]
    for k in range(_POISSON_TERMS, 0, -1):  # Horner's rule for exp(P), which is exp(P - I) but for a factor
        power, rows = one_tick @ power, x + rows @ one_tick * (parts / k)
        power /= k
        power[diagonal] += 1
    # The 10 is for P's diagonal, a difference that may be as small as 1/21, and for the powers of P.
    return power, rows / rows.sum(axis=1, keepdims=True), 10 * clock.rounding

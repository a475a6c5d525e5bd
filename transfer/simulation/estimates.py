"""From replicas to values with error bars.

*Replicas* are independent runs of one lattice. Each gives its own time average of a quantity, so their
spread gives the standard error of their mean, whatever the correlations in time.

The spread cannot show what no replica has met, such as a rare jam. So each quantity also has an
*allowance* for that. Its *margin* is Student's t times the standard error, plus the allowance.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from transfer.core.arithmetic import Array
from transfer.core.systems import System

RISK = 1e-3
"""The chance that the current or any density lies outside its margin."""

ROUNDING = 1e-6
"""The relative error that the waiting times, which are drawn in single precision, may leave in a value."""


class Average(NamedTuple):
    """The mean of a quantity over so many replicas, its standard error, and its allowance."""

    value: Array
    noise: Array
    allowance: Array
    replicas: int

    @classmethod
    def of(cls, samples: Array, allowance: Any) -> Average:
        """From a row of samples for each replica."""
        value, count = np.asarray(samples.mean(axis=0)), len(samples)
        scale = np.where(value == 0, 1, np.abs(value))  # squares must not leave the range of floats
        noise = scale * (samples / scale).std(axis=0, ddof=1) / np.sqrt(count)
        return cls(value, np.asarray(noise), np.broadcast_to(allowance, value.shape), count)

    def quantile(self, risk: float, entries: int) -> float:
        """The number of standard errors that any of so many entries exceeds with at most this risk."""
        return -float(stdtrit(self.replicas - 1, risk / (2 * entries)))

    def bars(self, risk: float, entries: int) -> Array:
        """The values, their standard errors and their margins, stacked.

        A value that rests on few events has a skewed error, so a wide margin is widened further.
        """
        t = self.quantile(risk, entries)
        margin = t * self.noise + self.allowance
        skew = 1 + np.minimum(quotient(margin, np.abs(self.value)), 1)
        return np.array([self.value, np.hypot(self.noise, self.allowance / t), margin * skew])


def quotient(top: Any, bottom: Any) -> Array:
    """top / bottom, with 0 / 0 = 0."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return np.where(top == 0, 0.0, np.divide(top, bottom))


def ratio_samples(top: Array, bottom: Array) -> Array:
    """Samples whose mean is mean(top) / mean(bottom), and whose spread is that of this ratio."""
    ratio = top.mean(axis=0) / bottom.mean()
    return np.asarray(ratio + (top - ratio * bottom[:, None]) / bottom.mean())


def density_sums(model: System, density: Array) -> Mapping[str, Array]:
    """What follows from rows of densities by adding them. On a ring a row may be one period of them."""
    length, count = min(model.footprint, model.n), density.shape[-1]
    sums = {"number_mean": density.sum(axis=-1) * (model.n // count)}
    if length > 1:
        before = density[..., np.arange(-length, 0) % count] * model.ring
        running = np.concatenate([before, density], axis=-1).cumsum(axis=-1)
        sums["coverage"] = running[..., length:] - running[..., :count]
    return sums

"""The current and the profile of a long open chain, in floats.

The letters are those of `chain` and `partition`. A recurrence in floats would lose N roundings, and
more beside a phase boundary. Here each z_n is instead the inverse Laplace transform

    z_n / mu_0^n = (1 / 2 pi i) integral G e^(n s) ds,    G = (z_1 v + x - a b) / ((v - a)(v - b)),

where mu(v) = mu_0 e^s and mu_0 is the growth of z. In every phase the poles and the cut lie at s <= 0, so
one parabola around them serves: s = m (1 + i theta)^2, with the trapezoidal rule. The same nodes serve
a whole range of n.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import flint
import numpy as np

from matrixproduct.finite.chain import ScaledChain
from transfer.core.arithmetic import Array
from transfer.core.numbers import working_precision

BYTES_PER_SITE = 80

# One parabola serves n from n0 to 16 n0, with m = 1 / (8 n0). Then e^(n s) is at most e^2, the ends that
# are cut off are below e^-44, and the step 1/8 leaves an error of order e^-50.
_SPAN, _VERTEX, _STEP, _NODES = 16, 1 / 8, 1 / 8, 152
_ROOT = 1 + 1j * _STEP * np.arange(_NODES)
_PARABOLA = _ROOT**2
_RULE = _ROOT * (2 * _STEP / np.pi) * np.where(np.arange(_NODES), 1, 0.5)  # the lower half is conjugate

_SHORTEST = 33  # shorter chains are cheap to round correctly
_RANGE = 10**60  # of the constants, so that their products stay within floats


def applies(chain: ScaledChain) -> bool:
    """Whether the chain is long, and its constants are near enough to each other for floats."""
    small = (
        chain.stay,
        chain.p,
        chain.stay + chain.k_out,
        chain.one + chain.stay + chain.k_in + chain.k_out,
        chain.one,
    )
    large = (chain.one, chain.k_in, chain.k_out, chain.p)
    return chain.n >= _SHORTEST and max(large) < _RANGE * min(filter(None, small))


def error(chain: ScaledChain) -> float:
    """An estimate from above of the relative error: the quadrature and powers, then the running sum."""
    return 1e-12 + 2 * math.sqrt(chain.n) * math.ulp(1)


def current(chain: ScaledChain) -> float:
    """`Jeq` and `currsequ`."""
    transform = _Transform.of(chain, chain.k_in, chain.k_out)
    shorter, full = transform.values(chain.n - 1, chain.n + 1).tolist()
    total = full + transform.scaled(chain.shift * chain.parallel) * shorter
    return float(transform.scaled(chain.p) * shorter / total)


def density(chain: ScaledChain) -> Array:
    """`tauexact2`, a sum of positive terms, with every factor divided by its power of mu_0."""
    n, whole = chain.n, _Transform.of(chain, chain.k_in, chain.k_out)
    z, scaled = whole.sequence(n + 1), whole.scaled

    def factors(b: int) -> Array:
        """z_r(alpha = 1) for r = N-1, ..., 0. At b = 0 this is A(r)."""
        part = _Transform.of(chain, 0, b)
        decay = np.exp(part.log_growth_over(whole) * np.arange(n - 1))
        return np.append((scaled(chain.one + b) * part.sequence(n - 1) * decay)[::-1], 1)

    weights = scaled(chain.stay + chain.k_out) * z[:n] * factors(chain.k_out)
    weights[:-1] += scaled(chain.stay) * _running_sum((z[:n] * factors(0))[:0:-1])[::-1]
    for site in (1, 2):
        weights[site - 1 :: 2] += scaled(chain.shift_at(site)) * z[n - 1]
    return np.asarray(np.minimum(weights / (z[n] + scaled(chain.shift * chain.parallel) * z[n - 1]), 1))


@dataclass(frozen=True)
class _Transform:
    """G as a function of w = v - v0, in units of mu_0. Its constants come from exact differences."""

    growth: tuple[int, int]  # mu_0 as a ratio
    z1: float
    numerator: float  # at w = 0
    pole_gaps: tuple[float, float]  # v0 - a and v0 - b
    cut_gaps: tuple[float, float]  # mu_0 less each end of the cut

    @classmethod
    def of(cls, chain: ScaledChain, a: int, b: int) -> _Transform:
        with working_precision(128):
            v0, growth, root = chain.dominant(a, b), chain.growth(a, b), flint.arb(chain.down_up).sqrt()
            z1 = chain.one + chain.stay + a + b
            near = (v0 - root) * (1 - root / v0) if chain.down_up else v0
            mantissa, exponent = map(int, growth.mid().man_exp())
            return cls(
                (mantissa << max(exponent, 0), 1 << max(-exponent, 0)),
                float(z1 / growth),
                float((z1 * v0 + (chain.down_up - a * b)) / growth**2),
                (float((v0 - a) / growth), float((v0 - b) / growth)),
                (float(near / growth), float((near + 4 * root) / growth)),
            )

    def scaled(self, constant: int) -> float:
        """constant / mu_0."""
        return constant * self.growth[1] / self.growth[0]

    def log_growth_over(self, other: _Transform) -> float:
        """The logarithm of the ratio of two growths, right to its last digits even when they are close."""
        above, below = self.growth[0] * other.growth[1], self.growth[1] * other.growth[0]
        return math.log1p((above - below) / below) if 2 * above > below else math.log(above / below)

    def sequence(self, stop: int) -> Array:
        """z_n / mu_0^n for n = 0..stop-1."""
        parts, start = [np.array([1, self.z1])], 2
        while start < stop:
            parts.append(self.values(start, min(stop, _SPAN * start)))
            start *= _SPAN
        return np.concatenate(parts)

    def values(self, start: int, stop: int) -> Array:
        """z_n / mu_0^n for n = start..stop-1, on one parabola, as a product of two tables of powers."""
        m, width = _VERTEX / start, math.isqrt(stop - start)
        s = m * _PARABOLA
        coarse = np.exp(np.arange(start, stop, width)[:, None] * s) * (m * _RULE * self._integrand(s))
        fine = np.exp(np.arange(width)[:, None] * s.conj())
        return np.asarray((coarse.view(float) @ fine.view(float).T).ravel()[: stop - start])

    def _integrand(self, s: Array) -> Array:
        """G less its value at the vertex: a constant integrates to zero, and would only cancel."""
        (near, far), (left, right), rise = self.cut_gaps, self.pole_gaps, np.expm1(s)
        roots = np.sqrt(rise + near) * np.sqrt(rise + far) + math.sqrt(abs(near * far))
        w = rise / 2 * (1 + (rise + (near + far)) / roots)
        poles = (w + left) * (w + right)
        at_vertex = (self.numerator + self.z1 * w[0]) / poles[0]
        return np.asarray((w - w[0]) * (self.z1 - at_vertex * (w + (w[0] + left + right))) / poles)


def _running_sum(terms: Array) -> Array:
    """The cumulative sum in two levels, so that each entry carries 2 sqrt(N) roundings and not N."""
    width = math.isqrt(len(terms))
    sums = np.pad(terms, (0, -len(terms) % width)).reshape(-1, width).cumsum(axis=1)
    sums[1:] += sums[:-1, -1].cumsum()[:, None]
    return sums.ravel()[: len(terms)]

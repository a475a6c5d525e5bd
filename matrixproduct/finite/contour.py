"""The partition functions z_n of a long chain, in floats, each from a contour integral of its own.

The notation is that of `chain` and `partition`. A recurrence in floats would pile up N roundings, and
more beside a phase boundary. So z_n is read off its generating function, in three steps.

1. z_n grows as mu_0^n, where mu_0 = mu(v0) is `chain.growth`. Put mu = mu_0 e^s. Cauchy's formula for
   the n-th coefficient then becomes an inverse Laplace transform, of a number that a float can hold:

       z_n / mu_0^n = (1 / 2 pi i) integral G e^(n s) ds,
       G = (z_1 v + b_squared) / ((v - k_in)(v - k_out)),    where mu(v) = mu_0 e^s.

2. G has poles at v = k_in and v = k_out, and v(s) has a branch cut. In every phase all of them lie at
   real s <= 0. So one path serves everywhere, on phase boundaries too: the parabola
   s = m (1 + i theta)^2, which passes to the right of s = 0 and opens to the left.

3. Along the parabola e^(n s) falls off like a Gaussian in theta, so the trapezoidal rule in theta
   converges exponentially. The best m is of order 1 / n, and one m serves a whole range of n.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from flint import arb

from matrixproduct.finite.chain import ScaledChain
from transfer.core.arithmetic import Array
from transfer.core.numbers import working_precision

# One parabola serves n from n0 to 16 n0, with m = 1 / (8 n0). Then e^(n s) is at most e^2, the ends that
# are cut off are below e^-44, and the step 1/8 leaves an error of order e^-50.
_SPAN, _VERTEX, _STEP, _NODES = 16, 1 / 8, 1 / 8, 152
_ROOT = 1 + 1j * _STEP * np.arange(_NODES)  # 1 + i theta, for theta >= 0
_PARABOLA = _ROOT**2  # s / m
# ds / (2 pi i) = m (1 + i theta) dtheta / pi. The nodes at -theta add the complex conjugate, so each node
# but the vertex counts twice, and the real part of the sum is taken.
_RULE = _ROOT * (_STEP / np.pi) * np.where(np.arange(_NODES) == 0, 1, 2)

_SHORTEST = 33  # shorter chains are cheap to round correctly
_RANGE = 10**60  # of the constants, so that their products stay within floats


def applies(chain: ScaledChain) -> bool:
    """Whether the chain is long, and its constants are near enough to each other for floats."""
    z1 = chain.one + chain.stay + chain.k_in + chain.k_out
    small = (chain.stay, chain.p, chain.stay + chain.k_out, z1, chain.one)
    large = (chain.one, chain.k_in, chain.k_out, chain.p)
    return chain.n >= _SHORTEST and max(large) < _RANGE * min(filter(None, small))


def current(chain: ScaledChain) -> float:
    """p z_(N-1) / Z_N: equations (4.29) and (5.9)."""
    transform = Transform.of(chain, chain.k_in, chain.k_out)
    shorter, full = transform.values(chain.n - 1, chain.n + 1).tolist()
    total = full + transform.scaled(chain.shift) * shorter if chain.parallel else full
    return float(transform.scaled(chain.p) * shorter / total)


@dataclass(frozen=True)
class Transform:
    """The integrand G for one pair of ends, as a function of w = v - v0 and in units of mu_0.

    For large n only w near 0 matters. So all constants are distances from v0 or from mu_0, which are
    found in higher precision, and no two nearly equal floats are ever subtracted.

    Attributes
    ----------
    growth
        mu_0, as a numerator and a denominator.
    z1
        The partition function of one site.
    numerator
        z_1 v0 + b_squared, the numerator of G at w = 0.
    to_poles
        v0 - k_in and v0 - k_out.
    to_cut
        mu_0 less the near end of the branch cut, and less its far end.
    """

    growth: tuple[int, int]
    z1: float
    numerator: float
    to_poles: tuple[float, float]
    to_cut: tuple[float, float]

    @classmethod
    def of(cls, chain: ScaledChain, k_in: int, k_out: int) -> Transform:
        """The integrand of the chain's bulk between these ends."""
        with working_precision(128):
            v0, growth = chain.dominant(k_in, k_out), chain.growth(k_in, k_out)
            root = arb(chain.down_up).sqrt()  # the cut runs from mu(-root) to mu(root)
            z1 = chain.one + chain.stay + k_in + k_out
            near = (v0 - root) * (1 - root / v0) if chain.down_up else v0
            mantissa, exponent = map(int, growth.mid().man_exp())
            return cls(
                growth=(mantissa << max(exponent, 0), 1 << max(-exponent, 0)),
                z1=float(z1 / growth),
                numerator=float((z1 * v0 + (chain.down_up - k_in * k_out)) / growth**2),
                to_poles=(float((v0 - k_in) / growth), float((v0 - k_out) / growth)),
                to_cut=(float(near / growth), float((near + 4 * root) / growth)),
            )

    def scaled(self, constant: int) -> float:
        """constant / mu_0."""
        return constant * self.growth[1] / self.growth[0]

    def log_growth_over(self, other: Transform) -> float:
        """The logarithm of the ratio of two growths, right to its last digits even when they are close."""
        above, below = self.growth[0] * other.growth[1], self.growth[1] * other.growth[0]
        return math.log1p((above - below) / below) if 2 * above > below else math.log(above / below)

    def sequence(self, stop: int) -> Array:
        """z_n / mu_0^n for n = 0..stop-1, with a new parabola whenever n has outgrown the last."""
        parts, start = [np.array([1, self.z1])], 2
        while start < stop:
            parts.append(self.values(start, min(stop, _SPAN * start)))
            start *= _SPAN
        return np.concatenate(parts)

    def values(self, start: int, stop: int) -> Array:
        """z_n / mu_0^n for n = start..stop-1, on one parabola.

        Write n as a coarse part plus a fine one, each with about sqrt(stop - start) values. Then e^(n s)
        factorises, and the sums over the nodes for all n are one product of two small matrices.
        """
        m, width = _VERTEX / start, math.isqrt(stop - start)
        s = m * _PARABOLA
        coarse = np.exp(np.arange(start, stop, width)[:, None] * s) * (m * _RULE * self._integrand(s))
        fine = np.exp(np.arange(width)[:, None] * s)
        # The real part of x y is the dot product of x and the conjugate of y, as pairs of real numbers.
        sums = coarse.view(float) @ fine.conj().view(float).T
        return np.asarray(sums.ravel()[: stop - start])

    def _integrand(self, s: Array) -> Array:
        """G less its value at the vertex: a constant integrates to zero, and would only cancel."""
        (near, far), (to_entry, to_exit) = self.to_cut, self.to_poles
        rise = np.expm1(s)  # mu - mu_0
        # The larger root of mu(v) = mu is v = (mu - 1 - stay + sqrt((rise + near)(rise + far))) / 2.
        # The difference of the two square roots in w = v - v0 is written as a quotient by their sum.
        roots = np.sqrt(rise + near) * np.sqrt(rise + far) + math.sqrt(abs(near * far))
        w = rise / 2 * (1 + (rise + (near + far)) / roots)
        poles = (w + to_entry) * (w + to_exit)
        at_vertex = (self.numerator + self.z1 * w[0]) / poles[0]
        # G(w) - G(w[0]), with the common factor w - w[0] taken out.
        return np.asarray((w - w[0]) * (self.z1 - at_vertex * (w + (w[0] + to_entry + to_exit))) / poles)

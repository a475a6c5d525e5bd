"""The profile and single correlations of a long chain in floats, from the partition functions of `contour`.

Both rest on equation (10.9), which removes a d that stands m sites before the right end. For any row
vector <X|, which stands for the sites to its left,

    <X| d K^m |V> = sum_(r < m) bulk_r <X| K^(m-r) |V> + end_m <X|V>,

where bulk_r = stay A(r) and end_m = right z_m(alpha = 1). No term is negative. Every weight on n sites is
held divided by mu_0^n, the growth of z_n.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from matrixproduct.finite.chain import ScaledChain
from matrixproduct.finite.contour import Transform
from transfer.core.arithmetic import TOLERANCE, Array
from transfer.core.limits import require_size

BYTES_PER_SITE = 80
_BYTES_FOR_A_CORRELATION = 160  # for each site

_DIRECT = 256  # a convolution with fewer terms than this needs no Fourier transform
_NEGLIGIBLE = 1e-20
_SMALLEST = 1e-280  # below this, terms may have underflowed


def error(chain: ScaledChain) -> float:
    """An estimate from above of the relative error: the quadrature and powers, then the running sum."""
    return 1e-12 + 2 * math.sqrt(chain.n) * math.ulp(1)


def density(chain: ScaledChain) -> Array:
    """<tau_i> for i = 1..N: equation (11.1)."""
    n, terms = chain.n, _Terms.of(chain)
    z = terms.z[:n]
    weights = z * terms.end[::-1]
    weights[:-1] += _running_sum(terms.bulk[:-1] * z[:0:-1])[::-1]
    for site in (1, 2):
        weights[site - 1 :: 2] += terms.shift_at(site) * z[-1]
    return np.asarray(np.minimum(weights / terms.total, 1))


def correlation(chain: ScaledChain, i: int, j: int, connected: bool) -> float | None:
    """<tau_i tau_j>, or the connected one. None if so much cancels that floats would miss `TOLERANCE`."""
    require_size(lambda n: n * _BYTES_FOR_A_CORRELATION, chain.n, "a correlation", "lower N")
    (i, j), n, terms = sorted((i, j)), chain.n, _Terms.of(chain)

    def remove_d(site: int, left: Array) -> float:
        """The weight of d on a site, where left[m] is that of the sites before it and m open ones."""
        m = n - site
        return float(np.sum(terms.bulk[:m] * left[m:0:-1]) + terms.end[m] * left[0])

    first, second = (
        terms.shift_at(site) * terms.z[n - 1] + remove_d(site, terms.z[site - 1 :]) for site in (i, j)
    )
    if i == j:
        value = size = first
    else:
        # The weight of a particle on site i, in chains of i, i + 1, ..., N sites.
        occupied = terms.shift_at(i) * terms.z[i - 1 : n] + terms.z[i - 1] * terms.end[: n - i + 1]
        occupied[1:] += _convolve(terms.z[i:n], terms.bulk)
        if chain.parallel:
            # Equation (4.32) gives tau_i (1 - tau_j), with an alternating sum over shorter chains.
            ratio = terms.shift_at(i)
            alternating = _convolve(occupied, (-ratio) ** np.arange(j - i))[j - 1 - i :]
            value = occupied[-1] - alternating[-1] + remove_d(j, alternating)
            size = min(j - i, 1 / max(1 - ratio, _NEGLIGIBLE)) * (first + remove_d(j, occupied[j - 1 - i :]))
        else:
            value = size = terms.shift_at(j) * occupied[-2] + remove_d(j, occupied[j - 1 - i :])
    product = first * second / terms.total if connected else 0
    value, size = (value - product) / terms.total, (size + product) / terms.total
    return float(value) if max(_SMALLEST, 2 * error(chain) * size / TOLERANCE) < abs(value) else None


@dataclass(frozen=True)
class _Terms:
    """z_0..z_N, bulk_r and end_r for r = 0..N-1, and the shifts, each over its power of mu_0."""

    z: Array
    bulk: Array
    end: Array
    shifts: tuple[float, float]
    total: float

    @classmethod
    def of(cls, chain: ScaledChain) -> _Terms:
        n, whole = chain.n, Transform.of(chain, chain.k_in, chain.k_out)
        z, scaled = whole.sequence(n + 1), whole.scaled

        def end(k_out: int) -> Array:
            """end_r for this exit. At k_out = 0 it is bulk_r."""
            part = Transform.of(chain, 0, k_out)
            decay = np.exp(part.log_growth_over(whole) * np.arange(n - 1))
            later = scaled(chain.one + k_out) * part.sequence(n - 1) * decay
            return np.asarray(scaled(chain.stay + k_out) * np.append(1, later))

        total = z[n] + scaled(chain.shift) * z[n - 1] if chain.parallel else z[n]
        return cls(z, end(0), end(chain.k_out), (scaled(chain.shifts[0]), scaled(chain.shifts[1])), total)

    def shift_at(self, site: int) -> float:
        return self.shifts[site % 2]


def _running_sum(terms: Array) -> Array:
    """The cumulative sum in two levels, so that each entry carries 2 sqrt(N) roundings and not N."""
    width = math.isqrt(len(terms))
    sums = np.pad(terms, (0, -len(terms) % width)).reshape(-1, width).cumsum(axis=1)
    sums[1:] += sums[:-1, -1].cumsum()[:, None]
    return sums.ravel()[: len(terms)]


def _convolve(series: Array, kernel: Array) -> Array:
    """The first `len(series)` coefficients of a product, for a kernel that decays.

    A Fourier transform errs relative to the largest terms that it is given, and the coefficients may be
    smaller by a power of N. So those from 2 h to 4 h are found on their own, without the products of the
    first h terms of both factors, which are the largest and do not reach that far.
    """
    count = len(series)
    kernel = kernel[: np.flatnonzero(abs(kernel[:count]) >= _NEGLIGIBLE * abs(kernel[0]) / count**2)[-1] + 1]
    if min(count, len(kernel)) <= _DIRECT or not kernel[0]:
        return np.convolve(series, kernel[:_DIRECT])[:count]
    h = (count + 3) // 4
    size = 1 << (count + 2 * h).bit_length()  # what wraps round lands below 2 h, and is not used

    def spectrum(terms: Array) -> Array:
        return np.fft.rfft(terms, size)

    both = spectrum(series) * spectrum(kernel[h:]) + spectrum(series[h:]) * spectrum(kernel[:h])
    return np.concatenate([_convolve(series[: 2 * h], kernel), np.fft.irfft(both, size)[h : count - h]])

"""The slowest modes of a chain, by the first of several methods that can vouch for them."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from transfer.core.errors import ConvergenceError, TooLargeError
from transfer.floats.ladder import CERTAIN
from transfer.floats.markov_chain import MarkovChain
from transfer.kernels.operator import SMALL
from transfer.spectra.blocks import Block, blocks_of
from transfer.spectra.direct import dense_modes, exact_modes
from transfer.spectra.filters import Inverse, LongTime, Steps
from transfer.spectra.modes import Mode, Wish, search
from transfer.spectra.squaring import doublings, spread

DIRECT = 2**8
"""Up to this size LAPACK comes first."""

LARGEST_POLYNOMIAL = 2**7

_MORE_STEPS, _FEWER_STEPS = (13, 53, 211, 853, 3413), (5, 1)  # 13 are too few in continuous time
_UNKNOWN = [Mode(0, 0, math.inf)]


def slowest_modes(chain: MarkovChain, wish: Wish) -> list[Mode]:
    """The wanted modes, by rising decay rate."""
    blocks, leaks = blocks_of(chain)
    if wish.rate_only and any(block.is_periodic() for block in blocks):
        return [Mode(0, 0.0, 0.0)]
    alone = [Mode(leak, leak, 0.0) for leak in np.sort(leaks)[: wish.count].tolist()]
    attempts = [_attempts(block, wish) for block in blocks]
    found = [next(attempt, _UNKNOWN) for attempt in attempts]
    while True:
        modes = alone + [mode for own in found for mode in own]
        cutoff = wish.cutoff(modes)
        doubtful = [k for k, own in enumerate(found) if any(wish.doubts(mode, cutoff) for mode in own)]
        if not doubtful:
            return _in_order(modes)[: wish.count]
        better = ((k, own) for k in doubtful for own in attempts[k])
        if not (improved := next(better, None)):
            break
        found[improved[0]] = improved[1]
    what, fewer = ("the gap", "") if wish.rate_only else ("these eigenvalues", "a smaller k, ")
    raise ConvergenceError(
        f"{what} cannot be resolved in floats; use {fewer}less extreme values, or at most "
        f"{LARGEST_POLYNOMIAL} configurations (N = 7), where the exact characteristic polynomial is solved"
    )


def _attempts(block: Block, wish: Wish) -> Iterator[list[Mode]]:
    """From one method after another: all the block's modes that are as slow as its wanted ones."""
    forms = [block, block.untilted()] if block.potential.any() else [block]
    farthest = math.inf
    for modes in map(dense_modes, forms) if block.size <= DIRECT else _by_steps(forms, wish):
        cutoff = wish.cutoff(modes)
        farthest = min(farthest, max(abs(m.value) + m.error for m in modes if m.rate - m.error <= cutoff))
        yield modes
    if block.closed:
        with suppress(ConvergenceError, TooLargeError):
            if inverted := search(inverse := Inverse(block, farthest), wish):
                yield inverted
            if block.size <= CERTAIN:  # where even the smallest probability has its digits
                forms.insert(0, form := block.symmetrized(inverse.stationary))
                yield from [dense_modes(form)] if block.size <= DIRECT else _by_steps([form], wish)
    if DIRECT < block.size <= SMALL:
        yield from map(dense_modes, forms)
    if wish.rate_only and block.size <= CERTAIN:
        yield from _by_long_time(forms, wish)
    if block.size <= LARGEST_POLYNOMIAL + 1:
        yield exact_modes(block)


def _by_steps(forms: list[Block], wish: Wish) -> Iterator[list[Mode]]:
    """More steps part slow modes that lie close together. Fewer keep fast ones above the rounding."""
    block, modes = forms[0], None
    for count in _MORE_STEPS[block.continuous : None if block.size > SMALL else 3]:
        for modes in filter(None, (search(Steps(form, count), wish) for form in forms)):
            yield modes
        if modes:
            break
    if wish.cutoff(modes) * count > 5 * block.pace if modes else wish.count > 1:
        yield from filter(None, (search(Steps(form, few), wish) for few in _FEWER_STEPS for form in forms))


def _by_long_time(forms: list[Block], wish: Wish) -> Iterator[list[Mode]]:
    plain = forms[-1]
    for time, power in doublings(plain.matrix, plain.fastest if plain.continuous else None):
        if spread(power) < 1.5:
            yield from filter(None, (search(LongTime(form, power, time), wish) for form in forms))
            return


def _in_order(modes: list[Mode]) -> list[Mode]:
    """By decay rate. Where that is a tie, by frequency, with the eigenvalue above the real axis first."""
    groups: list[list[Mode]] = []
    for mode in sorted(modes, key=lambda mode: mode.rate):
        if not groups or mode.rate - groups[-1][0].rate > 1e-10 * abs(mode.rate) + 1e-14 * abs(mode.value):
            groups.append([])
        groups[-1].append(mode)
    return [m for group in groups for m in sorted(group, key=lambda m: (abs(m.value), m.value.imag))]

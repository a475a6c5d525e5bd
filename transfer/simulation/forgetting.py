"""Whether replicas have forgotten where they were.

A stretch of time is cut into four *quarters*, and each replica's *features* are averaged over each: the
profiles, site by site and in ever longer blocks, and how often each rule acted. If the lattice relaxes well
within a quarter, those averages are independent, and alike. An analysis of variance looks for three ways in
which they are not: a replica keeps its own level, the groups of starts differ, or all drift together.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from transfer.core.arithmetic import Array
from transfer.simulation.replicas import Window

_MOST_BLOCKS, _COARSER = 2048, 4
_PLAIN = 12  # a ratio of variances that chance does not give, even where events are few


def features(window: Window) -> Array:
    """A row for each replica."""
    sums = window.tallies
    sums = np.add.reduceat(sums, np.arange(0, sums.shape[1], -(-sums.shape[1] // _MOST_BLOCKS)), axis=1)
    sums = sums[:, :, 1:] if sums.shape[2] == 3 else sums  # one of two states tells all
    levels = [sums]
    while sums.shape[1] > 1:
        levels.append(sums := np.add.reduceat(sums, np.arange(0, sums.shape[1], _COARSER), axis=1))
    return np.asarray(np.hstack([np.hstack(levels).reshape(len(sums), -1), window.counts]) / window.length)


def forgotten(quarters: Sequence[Array], group: Array, false_alarm: float) -> bool:
    """Whether the features show no memory. Replicas that have none fail with the chance `false_alarm`."""
    x = np.array(quarters)
    x = x[:, :, np.ptp(x, axis=(0, 1)) > 1e-9 * np.abs(x).max(axis=(0, 1))]
    if not x.size:
        return True
    x = (x - x.mean(axis=(0, 1))) / np.ptp(x, axis=(0, 1))
    parts, count, _ = x.shape
    levels, drift = x.mean(axis=0), x.mean(axis=1)
    rest = (x - levels - drift[:, None]) ** 2
    groups = np.array([levels[group == g].mean(axis=0) for g in range(group.max() + 1)])
    free, tiny = (parts - 1) * (count - 1), 1e-30

    scatter = rest.sum(axis=(0, 1)) / free + tiny
    own = parts * (levels**2).sum(axis=0) / (count - 1) / scatter
    # Where a few events make the whole scatter, it has fewer degrees of freedom.
    share = np.clip(3 * rest.mean(axis=(0, 1)) ** 2 / ((rest**2).mean(axis=(0, 1)) + tiny**2), 0.01, 1)
    within = ((levels - groups[group]) ** 2).sum(axis=0) / (count - len(groups)) + tiny
    chances = (
        fdtrc(share * (count - 1), share * free, own),
        fdtrc(
            len(groups) - 1,
            count - len(groups),
            (groups[group] ** 2).sum(axis=0) / (len(groups) - 1) / within,
        ),
        fdtrc(parts - 1, free, count * (drift**2).sum(axis=0) / (parts - 1) / scatter),
    )
    return bool(own.max() < _PLAIN and np.min(chances) > false_alarm / np.size(chances))

"""The quantities in a window's tallies and frames, as a row of samples for each replica."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.model import Model
from transfer.core.process import Process
from transfer.core.systems import System
from transfer.simulation.estimates import Average, density_sums, ratio_samples
from transfer.simulation.replicas import Window
from transfer.simulation.rulebook import Rulebook
from transfer.simulation.structure import conserves_particles


@dataclass(frozen=True)
class Reader:
    """Reads windows. Sites that lie a `period` apart on a ring are alike, and are averaged."""

    model: System
    book: Rulebook
    period: int

    @cached_property
    def conserved(self) -> bool:
        """Whether all bonds carry the same current."""
        return conserves_particles(self.book)

    @cached_property
    def rule_names(self) -> Array:
        """By rule of the rulebook and rule of the process: 1 where they are the same."""
        names = [rule.name for rule in self.model.rules] if isinstance(self.model, Process) else []
        same = [[rule.name == name for name in names] for rule in self.book.rules]
        return np.array(same, dtype=float).reshape(len(self.book.rules), len(names))

    def samples(self, window: Window) -> dict[str, Array]:
        """The time averages. Profiles and currents cover one period."""
        model, count = self.model, len(window.tallies)
        sites = window.tallies[:, 1:].reshape(count, -1, self.period, self.book.state_count + 1)
        means = sites.sum(axis=1) * (self.period / model.n / window.length)
        profiles, currents = means[:, :, :-1].clip(0, 1), means[:, :, -1]
        if not model.ring:
            currents = np.hstack([window.tallies[:, :1, -1] / window.length, currents])
        found = {"density": profiles[:, :, 1:].sum(axis=2)}
        found["current"] = currents.mean(axis=1) if self.conserved else currents[:, -1]
        found |= density_sums(model, found["density"])
        if not self.conserved:
            found["currents"] = currents
        if len(model.states) > 2:
            found["profiles"] = profiles
        if isinstance(model, Process):
            found["fluxes"] = window.counts @ self.rule_names / window.length
        elif model.particles and model.schedule.simultaneous:
            moved = found["current"][:, None] * (model.n / model.particles)
            speeds = profiles[:, :, 1:].mean(axis=1) * (model.n / model.particles)
            found["speed_distribution"] = speeds if model.vmax > 1 else np.hstack([1 - moved, moved])
        return found

    def traffic(self, window: Window) -> float:
        """How often a bond is crossed in either direction, per unit time."""
        crossings = [sum(abs(charge) for _, charge in rule.charges) for rule in self.book.rules]
        return float(window.counts.mean(axis=0) @ crossings) / window.length / len(self.model.all_bonds)


def gap_samples(model: System, frames: list[Array]) -> tuple[Array, float] | None:
    """The distribution of the gaps on a ring, and the number of gaps seen. None if there was no particle."""
    fixed = model.particles if isinstance(model, Model) else None
    size = model.n - (fixed or 1) * model.footprint + 1
    counts = np.zeros((len(frames[0]), size))
    for replica, row in enumerate(counts):
        frame, site = np.nonzero(np.array([each[replica] for each in frames]))
        if len(site):
            last = np.append(frame[1:] != frame[:-1], True)
            following = np.roll(site, -1)
            following[last] = site[np.roll(last, 1)] + model.n
            row += np.bincount(following - site - model.footprint, minlength=size)
    return (ratio_samples(counts, counts.sum(axis=1)), counts.sum()) if counts.any() else None


def number_averages(model: System, frames: list[Array]) -> dict[str, Average]:
    """The distribution and the variance of the number of particles."""
    numbers = np.array([np.count_nonzero(frame, axis=1) for frame in frames]).T
    shares = np.array([np.bincount(row, minlength=model.n + 1) for row in numbers]) / len(frames)
    unseen = 0 if isinstance(model, Model) and model.particles is not None else unseen_share(numbers.size)
    return {
        "number_distribution": Average.of(shares, unseen),
        "number_variance": Average.of(((numbers - numbers.mean()) ** 2).mean(axis=1), unseen),
    }


def correlation_averages(model: System, frames: list[Array]) -> dict[str, Average]:
    """<tau_i tau_j>, plain and connected. For a process of more than two states, also that of each pair."""
    states = np.stack(frames, axis=1)
    plain, connected = _products(states > 0, states > 0)
    found = {"correlations": plain, "connected_correlations": connected}
    if isinstance(model, Process) and (count := len(model.states)) > 2:
        pairs = [_products(states == a, states == b)[0] for a, b in product(range(count), repeat=2)]
        shape = (count, count, model.n, model.n)
        value, noise, allowance = (np.reshape([pair[k] for pair in pairs], shape) for k in range(3))
        found["pair_correlations"] = Average(value, noise, allowance, len(states))
    return found


def variance_average(currents: Array, length: float) -> Average:
    """The limit of Var(Q_t) / t, from each replica's mean currents over consecutive batches of one length.

    A batch's own variance is off by a term from its two ends. The covariance of neighbours cancels that.
    """
    excess = currents - currents.mean()
    samples = (excess**2).mean(axis=1) + 2 * (excess[:, 1:] * excess[:, :-1]).mean(axis=1)
    return Average.of(samples * length, 3 * abs(samples.mean()) * length / excess.size)


def unseen_share(draws: float) -> float:
    """The allowance on a probability, for an event that so many draws may have missed."""
    return 7 / draws


def _products(left: Array, right: Array) -> tuple[Average, Average]:
    """The mean products of two sets of marks, by replica, frame and site: plain and connected.

    The replicas' tables are folded in one by one, as together they would be large.
    """
    count, frames, n = left.shape
    means = left.mean(axis=(0, 1)), right.mean(axis=(0, 1))
    sums, squares = np.zeros((2, n, n)), np.zeros((2, n, n))
    for a, b in zip(left, right, strict=True):
        plain = (a.T.astype(np.float32) @ b.astype(np.float32)).astype(float) / frames  # whole, so exact
        connected = plain - np.outer(a.mean(axis=0), means[1]) - np.outer(means[0], b.mean(axis=0) - means[1])
        for k, table in enumerate((plain, connected)):
            sums[k] += table
            squares[k] += table**2
    noise = np.sqrt(np.maximum(squares - sums**2 / count, 0) / (count * (count - 1)))
    unseen = np.broadcast_to(unseen_share(count * frames), (n, n))
    return Average(sums[0] / count, noise[0], unseen, count), Average(
        sums[1] / count, noise[1], unseen, count
    )

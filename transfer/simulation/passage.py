"""Forward hops on an open chain, by the last-passage recursion: no event list, and no wasted attempt.

With a footprint of L, particle k leaves site x one random *wait* after two things have happened: it has
arrived, and particle k - 1 has left site x + L. The time in between it is *blocked*, and the whole is its
*residence* at x. So one particle's residences follow from those of the particle before it, site by site.
The same few operations serve every replica, and the processor does many replicas at once.

The waits' means are known, so only the blocked time is averaged. A particle enters one wait after the last
has left the first L sites. Hence 1 / current is the entry's mean wait plus the first L mean residences,
and a density is the current times the site's mean residence.

In discrete time the waits are geometric, and this is the parallel update. Under another update a particle
may cross two bonds in one step, or follow its leader at once. That shifts the same times by fixed steps.

The recursion is monotone: longer residences lead to longer ones. So with the same waits, every start
stays between the empty lattice and the full one. Once those two agree, the start is forgotten.
"""

from __future__ import annotations

import copy
import math

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.model import Model
from transfer.core.systems import System
from transfer.kernels.runtime import kernel, spread
from transfer.simulation.budget import PASSAGE_COST, SLICE, Budget
from transfer.simulation.draws import close, exponential, new_streams, xoshiro
from transfer.simulation.estimates import ROUNDING, Average, density_sums, ratio_samples
from transfer.simulation.rulebook import Rulebook
from transfer.simulation.vectors import floor, larger, load, store

LANES = 32
"""The replicas in a *bundle*, which one thread runs side by side."""

_MOST_BUNDLES, _MOST_BYTES = 32, 2e8
_ROUNDS = 64  # particles whose blocked times are summed in single precision
_UNSEEN = 7  # events that a run misses entirely are, at 99.9%, expected fewer times than this


def only_hops_forward(model: System) -> bool:
    """Whether the model is of the kind that the recursion serves."""
    return isinstance(model, Model) and model.extensions <= {"bonds", "footprint"}


def forward_values(model: System, book: Rulebook) -> Array | None:
    """The values of the bonds 0..N, if the recursion serves the model and single precision holds them."""
    if not only_hops_forward(model):
        return None
    values = sum(book.values, np.zeros(model.n + 1))
    return values if values.min() > 1e-24 * (values.max() if book.continuous else 1) else None


def bundle_bytes(n: int, footprint: int) -> float:
    """The memory of a bundle, with that of its averages."""
    return LANES * (8.0 * min(footprint, n) + 72.0 * (n + 1))


class Bundles:
    """Replicas of a chain, as the residences of the last particle in each.

    They begin in pairs with the same waits: an empty bundle and a full one. `scales[bundle, bond]` turns an
    exponential variable into a wait. `blocked[bundle, bond, lane]` sums over `particles` particles.
    """

    def __init__(
        self, scales: Array, footprint: int, discrete: bool, random: np.random.Generator, budget: Budget
    ) -> None:
        self.scales, self.n = scales.astype(np.float32), scales.shape[1] - 1
        self.footprint, self.discrete = min(footprint, self.n), discrete
        self.random, self.budget, self.moves = random, budget, 0
        self.residences = np.zeros((len(scales), self.n + 1 + self.footprint, LANES), dtype=np.float32)
        self.residences[1::2, 1 : self.n + 1] = np.inf
        self.renew()
        self.streams[1::2] = self.streams[:-1:2]

    def renew(self, copies: int = 1) -> None:
        """Make copies of each replica, and give all their own waits from now on."""
        self.residences, self.scales = (np.repeat(x, copies, axis=0) for x in (self.residences, self.scales))
        self.streams = new_streams(len(self.scales), self.random, LANES)
        self.clear()

    def clear(self) -> None:
        """Begin the sums anew."""
        self.blocked, self.particles = np.zeros((len(self.scales), self.n + 1, LANES)), 0

    @property
    def cost(self) -> float:
        """The work of one particle in each replica."""
        return self.blocked.size * PASSAGE_COST

    def advance(self, particles: float) -> None:
        """Send at least so many particles through each replica."""
        goal = self.particles + particles
        while self.particles < goal:
            self.budget.check()
            count = math.ceil(min(goal - self.particles, max(SLICE / self.cost, 32)))
            hops = count * self.blocked.size
            arrays = self.scales, self.residences, self.streams, self.blocked
            spread(_pass, len(self.scales), hops, count, self.footprint, self.discrete, *arrays)
            self.particles, self.moves = self.particles + count, self.moves + hops
            self.budget.spend(count * self.cost)

    def couple(self) -> int:
        """Run until each full replica agrees with its empty twin. Returns the number of particles."""
        while not np.array_equal(self.residences[::2], self.residences[1::2]):
            more = max(self.particles / 8, self.n / self.footprint - self.particles, 8)
            if self.budget.exceeds(more * self.cost):
                raise self.budget.not_relaxed()
            self.advance(more)
        return self.particles


class Passages:
    """A simulation by last passage. Its lengths count particles. See `solve.Simulator`."""

    traffic = None

    def __init__(self, model: System, values: Array, random: np.random.Generator, budget: Budget) -> None:
        self.model, self.memory = model, 0
        discrete = not model.schedule.continuous
        self._unit = 1.0 if discrete else 1 / values.max()
        with np.errstate(divide="ignore"):
            scales = -1 / np.log1p(-values) if discrete else values.max() / values
        self.bundles = Bundles(np.array([scales, scales]), model.footprint, discrete, random, budget)
        reach = self.bundles.footprint
        self._waits = 1 / values - (_steps_saved(model, reach) if discrete else 0)
        ahead = np.maximum.accumulate(np.where(scales > 0, 1 / values, 0)[::-1])[::-1]
        self._longest_block = np.append(ahead, np.zeros(reach))[reach:]

    @property
    def measured(self) -> float:
        return self.bundles.particles

    @property
    def cost(self) -> float:
        return self.bundles.cost

    @property
    def moves(self) -> int:
        return self.bundles.moves

    def relax(self) -> float:
        """Couple the twins, and part them again."""
        self.memory = self.bundles.couple()
        self.bundles.renew()
        self.bundles.advance(self.memory / 2)
        self.bundles.clear()
        return max(self.memory, 128)

    def extend(self, length: float) -> None:
        """A run that grows much longer begins anew with more replicas, for more cores to share."""
        old, total = self.bundles, self.measured + length
        room = min(_MOST_BYTES / bundle_bytes(old.n, old.footprint), _MOST_BUNDLES) / len(old.scales)
        copies = 2 ** int(math.log2(max(min(room, total / (16 * max(self.memory, 64))), 1)))
        if copies == 1 or length < 8 * self.measured:
            old.advance(length)
            return
        new = copy.copy(old)
        new.renew(copies)
        new.advance(self.memory)
        new.clear()
        try:
            new.advance(total / copies)
        finally:  # if time runs out, keep the one that has measured more
            self.bundles = new if new.particles * copies > old.particles else old

    def averages(self) -> dict[str, Average]:
        bundles, reach = self.bundles, self.bundles.footprint
        blocked = bundles.blocked.transpose(0, 2, 1).reshape(-1, bundles.n + 1)
        residence = self._waits + blocked * (self._unit / bundles.particles)
        period = residence[:, : reach + 1].sum(axis=1)
        residence[:, 0] = 1
        ratios = ratio_samples(residence, period)
        means, total = ratios.mean(axis=0), bundles.particles * len(ratios)
        unseen = _UNSEEN * self._longest_block * means[0] / total
        unseen[0] = 0
        allowance = unseen + means * (unseen[: reach + 1].sum() + self.memory / total + ROUNDING)
        samples = {
            "current": ratios[:, 0],
            "density": ratios[:, 1:],
            **density_sums(self.model, ratios[:, 1:]),
        }
        allowed = {
            "current": allowance[0],
            "density": allowance[1:],
            **density_sums(self.model, allowance[1:]),
        }
        return {name: Average.of(samples[name], allowed[name]) for name in samples}

    def extras(self) -> dict[str, Average]:
        return {}


def _steps_saved(model: System, reach: int) -> Array:
    """For each bond: 1 if it can act in the very step that enables it, as under the parallel update none can.

    The entry is enabled by the bond at the end of its `reach`, and any other bond by the one before it.
    """
    if model.schedule.simultaneous:
        return np.zeros(model.n + 1)
    turns = [(model.schedule.turn(bond), bond) for bond in model.all_bonds]
    return np.array([own > other for own, other in zip(turns, [turns[reach], *turns[:-1]], strict=True)])


@kernel
def _pass(
    first: int,
    last: int,
    particles: int,
    footprint: int,
    discrete: bool,
    scales: Array,
    residences: Array,
    streams: Array,
    blocked: Array,
) -> None:
    """Send particles through the bundles `first` to `last`.

    `lag` is how long before a particle's arrival at x its leader reached x + L. Only such differences are
    held, so single precision is enough at any N. A particle's residences overwrite its leader's.
    """
    n = scales.shape[1] - 1
    sums, zeros = np.zeros((n + 1) * LANES, np.float32), np.zeros(LANES, np.float32)
    for bundle in range(first, last):
        times, totals, stream = residences[bundle], blocked[bundle].reshape(-1), streams[bundle]
        a, b = load(stream, 0, LANES), load(stream, LANES, LANES)
        words = a, b, load(stream, 2 * LANES, LANES), load(stream, 3 * LANES, LANES)
        for particle in range(1, particles + 1):
            lag = load(zeros, 0, LANES)
            for x in range(n + 1):
                words, bits = xoshiro(words)
                wait = exponential(bits) * scales[bundle, x]
                if discrete:
                    wait = floor(wait) + 1
                ahead = load(times, (x + footprint if x else n + 1) * LANES, LANES)  # past site N all is 0
                held = larger(ahead - lag, 0)
                lag = larger(lag - ahead, 0) + wait
                store(times, x * LANES, held + wait)
                store(sums, x * LANES, load(sums, x * LANES, LANES) + held)
            if particle % _ROUNDS == 0 or particle == particles:
                for k in range(len(sums)):
                    totals[k] += sums[k]
                    sums[k] = 0
        close(stream, words)

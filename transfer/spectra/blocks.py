"""A chain's matrix as diagonal blocks, whose eigenvalues together are the chain's.

A *class* is a set of configurations that all reach each other. A chain with transient configurations has
several, with long Jordan blocks between them, so each is taken alone. Whatever leaves a class is sent to one
further state that keeps it. Every block is then a Markov chain with one stationary state.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from transfer.core.arithmetic import Array
from transfer.core.limits import available_memory
from transfer.dynamics.matrix import matrix_memory
from transfer.floats.markov_chain import MarkovChain
from transfer.floats.recurrence import mixes_freely
from transfer.spectra.stepping import (
    LAZINESS,
    Advance,
    advance_on,
    fastest_rate,
    repeated,
    restricted,
    stored_product,
)
from transfer.spectra.tilting import Logs, balancing, potential, tilted

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_MOST_MATRIX_BYTES = 2e9


@dataclass(frozen=True)
class Block:
    """The configurations `states`, None meaning all, and the sink if `stored` has a row more.

    `logs` are factors with the product 1, as in `tilting`, under which its matrix is taken. A stored
    block may have `probabilities` in their place, by whose square roots it is then scaled.
    """

    chain: MarkovChain
    states: Array | None
    stored: csr_array | None
    logs: Logs
    closed: bool
    probabilities: Array | None = None

    @property
    def continuous(self) -> bool:
        return self.chain.step.schedule.continuous

    @property
    def size(self) -> int:
        if self.stored is not None:
            return int(self.stored.shape[0])
        return self.chain.space.size if self.states is None else len(self.states)

    def untilted(self) -> Block:
        return replace(self, logs={})

    def symmetrized(self, stationary: Array) -> Block:
        """A closed block, scaled so that its matrix would be symmetric under detailed balance."""
        stored = self.untilted().matrix
        return replace(self, stored=stored, logs={}, probabilities=np.maximum(stationary, 1e-200))

    @cached_property
    def potential(self) -> Array:
        """V, such that the entry [a, b] is multiplied by exp(V[b] - V[a])."""
        if self.probabilities is not None:
            return np.asarray(-np.log(self.probabilities) / 2)
        if not any(self.logs.values()):
            return np.zeros(self.size)
        values = potential(self.chain.floats, self.logs)[slice(None) if self.states is None else self.states]
        return np.append(values - values.min(), np.zeros(self.size - len(values)))

    @cached_property
    def stationary(self) -> Array:
        """The right eigenvector that belongs to the stationary state, of length 1."""
        vector = np.exp(-self.potential)
        return np.asarray(vector / np.linalg.norm(vector))

    @cached_property
    def fastest(self) -> float:
        """The highest rate of leaving a configuration. In discrete time it is taken as 1."""
        if not self.continuous:
            return 1.0
        return (
            fastest_rate(self.chain.floats) if self.stored is None else -float(self.stored.diagonal().min())
        )

    @property
    def pace(self) -> float:
        """As in `stepping`, and 1 in discrete time."""
        return LAZINESS * self.fastest if self.continuous else 1.0

    @cached_property
    def matrix(self) -> csr_array:
        """T or Q, tilted."""
        if self.stored is None:
            return restricted(tilted(self.chain.floats, self.logs), self.states)
        entries = self.stored.tocoo(copy=True)
        entries.data *= np.exp(self.potential[entries.col] - self.potential[entries.row])
        return entries.tocsr()

    @cached_property
    def advance(self) -> Advance:
        """Time steps of the tilted matrix, which multiplies a column."""
        if self.stored is not None:
            return repeated(stored_product(self.matrix), self.pace if self.continuous else None)
        return advance_on(tilted(self.chain.floats, self.logs), self.states, self.pace, transposed=True)

    def is_periodic(self) -> bool:
        """Whether it is a stored closed class in which the lengths of all cycles share a factor."""
        from scipy.sparse.csgraph import shortest_path

        if self.continuous or not self.closed or self.stored is None or self.stored.diagonal().any():
            return False
        level = shortest_path(self.stored, unweighted=True, indices=0).astype(int)
        entries = self.stored.tocoo()
        return bool(np.gcd.reduce(level[entries.row] + 1 - level[entries.col]) > 1)


def blocks_of(chain: MarkovChain) -> tuple[list[Block], Array]:
    """The blocks of all that can be reached; and for each transient class of one, its rate of leaving."""
    step, model, states = chain.floats, chain.model, chain.reachable
    logs = balancing(step)
    plain = chain.recurrent is None and (step.schedule.continuous or mixes_freely(step))
    if plain or matrix_memory(model, model.n) > min(available_memory() / 2, _MOST_MATRIX_BYTES):
        return [Block(chain, states, None, logs, chain.recurrent is None)], np.empty(0)
    from scipy.sparse import block_array, csr_array
    from scipy.sparse.csgraph import connected_components

    matrix, states = restricted(step, states), np.arange(step.space.size) if states is None else states
    labels, entries = connected_components(matrix, connection="strong")[1], matrix.tocoo()
    sizes, closed = np.bincount(labels), labels[np.searchsorted(states, chain.states[0])]
    leaks = np.bincount(entries.row, entries.data * (labels[entries.row] != labels[entries.col]), len(labels))
    blocks, sink = [], csr_array([[0.0 if step.schedule.continuous else 1.0]])
    for label in np.flatnonzero(sizes > 1):
        members = np.flatnonzero(labels == label)
        own = matrix[members][:, members]
        if label != closed:
            own = block_array([[own, csr_array(leaks[members, None])], [None, sink]], format="csr")
        blocks.append(Block(chain, states[members], own, logs, bool(label == closed)))
    return blocks, leaks[(sizes[labels] == 1) & (labels != closed)]

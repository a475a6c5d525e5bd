from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.sparse import csr_array

from transfer.core.errors import ConvergenceError
from transfer.core.model import Model
from transfer.core.process import Process
from transfer.core.updates import UPDATES
from transfer.dynamics.matrix import dense
from transfer.dynamics.pattern import moves_of
from transfer.floats import ladder
from transfer.floats.iterations import Sweeps
from transfer.floats.krylov import Krylov
from transfer.floats.markov_chain import MarkovChain
from transfer.floats.relaxation import longest_time
from transfer.kernels.stored_descent import StoredDescent

PAIRS = ["AB", "BA", "BC", "CB", "CA", "AC"]


def true_time(step, rows):
    """The largest |z| / |z A| over z A = the difference of two configurations, one of them in `rows`."""
    size = step.space.size
    inverse = np.linalg.inv(np.eye(size) * (not step.schedule.continuous) - dense(step) + 1 / size)
    return max(np.abs(inverse - inverse[row]).sum(axis=1).max() for row in rows) / 2


@settings(max_examples=200)
@given(
    st.lists(st.sampled_from([Fraction(k, 100) for k in (2, 10, 50, 90, 99)]), min_size=4, max_size=7),
    st.sampled_from(UPDATES),
    st.none() | st.integers(1, 3),
    st.sampled_from([0, 0, Fraction(1, 10), Fraction(3, 4)]),
)
def test_the_bound_on_the_relaxation_time_holds(hops, update, particles, share):
    hops = hops + hops[: len(hops) % 2] if particles else hops
    back = [hop * share * (update != "parallel") for hop in hops]
    if particles:
        model = Model(len(hops), p=hops, update=update, back=back, ring=True, particles=particles)
    else:
        model = Model(len(hops) - 1, hops[0], hops[-1], hops[1:-1], update, back=back[1:-1], gamma=back[0])
    step = MarkovChain(model).floats
    assert true_time(step, range(step.space.size)) < longest_time(step)


VALUES = st.sampled_from([Fraction(k, 1000) for k in (20, 100, 500, 900, 999)])


@settings(max_examples=200)
@given(
    st.lists(st.tuples(VALUES, VALUES), min_size=4, max_size=6), st.sampled_from(UPDATES[1:]), st.booleans()
)
def test_the_bound_holds_where_bonds_drive_backward(bonds, update, ring):
    hops, back = zip(*bonds[: len(bonds) // 2 * 2], strict=True)
    if ring:
        model = Model(len(hops), p=hops, update=update, back=back, ring=True, particles=2)
    else:
        ends = {"gamma": back[0], "delta": back[-1]}
        model = Model(len(hops) - 1, hops[0], hops[-1], hops[1:-1], update, back=back[1:-1], **ends)
    step = MarkovChain(model).floats
    assert true_time(step, range(step.space.size)) < longest_time(step)
    assert longest_time(step) < np.inf or (ring and np.prod(back) >= np.prod(hops))


@pytest.mark.parametrize("end", ["gamma", "delta"])
def test_the_bound_counts_a_walker_that_falls_back_before_a_slow_bond(end):
    """A particle, or a hole, enters in a time 2. It then needs t = (1 + 2/4) / 0.1 = 15 for the slow bond."""
    chain = Model(2, 0.5, 0.5, 0.1, "random-sequential", **{end: 0.25})
    assert longest_time(MarkovChain(chain).floats) == pytest.approx(3**2 * 15 / 2)


def test_the_bound_is_at_the_pace_of_the_net_drift():
    ring = Model(6, p=0.75, back=0.25, update="random-sequential", ring=True, particles=3)
    assert longest_time(MarkovChain(ring).floats) == pytest.approx(6**2 / (0.75 - 0.25) / 2)


@pytest.mark.parametrize(
    "model",
    [
        Model(11, 0.01, 0.01, 0.75),
        Model(11, 0.3, 0.4, 0.5, "forward", back=0.8),
        Model(11, 0.3, 0.4, 1, "random-sequential", bonds={3: 0.01, 8: 0.01}),
        Model(25, 0.3, 0.3, 1, "random-sequential", footprint=5, bonds={6: 0.05, 18: 0.05}),
        Process(
            states="ABC",
            bulk={f"{x} -> {x[::-1]}": 0.3 if x in "ABCA" else 1 for x in PAIRS},
            ring=True,
            n=9,
            start="ABC",
        ),
    ],
    ids=repr,
)
def test_the_measured_relaxation_time_is_not_too_short(model):
    chain = MarkovChain(model)
    assert true_time(chain.floats, [0, 77, 1000, -1]) < ladder.solver(chain, "operator").time


@pytest.mark.parametrize("leave", ["1e-18", "1e-12"])
def test_the_iteration_does_not_overlook_a_rarely_entered_trap(leave):
    """A fast pair of states hangs on one edge of a random graph in which all other weights are equal."""
    n, random = 5000, np.random.default_rng(0)
    start = np.tile(np.arange(n), 3)
    end = np.concatenate([np.roll(np.arange(n), 1), random.permutation(n), random.permutation(n)])
    values = np.r_[np.ones(3 * n), 1e8, 1e8, 1e-14, float(leave)]
    rates = csr_array((values, (np.r_[start, n, n + 1, 7, n], np.r_[end, n + 1, n, n, 7])))
    order = np.r_[: n // 2, n, n + 1, n // 2 : n]
    solver = Krylov(
        Sweeps(StoredDescent(moves_of(rates[order][:, order]), n + 2), 100), None, n + 2, wary=True
    )
    with pytest.raises(ConvergenceError, match="too slowly"):
        solver.stationary(0)

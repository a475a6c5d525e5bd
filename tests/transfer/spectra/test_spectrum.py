import math

import flint
import pytest
import reference
from hypothesis import assume, given, settings
from strategies import DEGENERATE, STIFF, models

from transfer.core.errors import InputError, NotUniqueError
from transfer.core.model import Model
from transfer.spectra.spectrum import Gap, gap

RATES = "random-sequential"


def reference_gap(model):
    rows = [[flint.fmpq(v.numerator, v.denominator) for v in row] for row in reference.matrix(model)]
    with flint.ctx.workprec(300):
        roots = [z for z, times in flint.fmpq_mat(rows).charpoly().complex_roots() for _ in range(times)]
        return sorted(float(-z.real if model.update == RATES else 1 - abs(z)) for z in roots)[1]


@settings(max_examples=150)
@given(models(DEGENERATE | STIFF, largest=4))
def test_the_gap_is_that_of_the_reference(model):
    assume(len(reference.states(model)) > 1)
    try:
        assert gap(model).gap == pytest.approx(reference_gap(model), rel=1e-6, abs=1e-70)
    except NotUniqueError:
        assert reference_gap(model) < 1e-70


@pytest.mark.parametrize("n", [6, 12])
def test_the_symmetric_process_relaxes_like_one_walker(n):
    found = gap(Model(n, 1, 1, 1, RATES, back=1))
    assert found.gap == pytest.approx(2 - 2 * math.cos(math.pi / (n + 1)), rel=1e-10)
    assert found.relaxation_time == 1 / found.gap


@pytest.mark.parametrize("n", [8, 11])
def test_a_tiny_gap_is_that_of_a_wandering_shock(n):
    """With slow ends the particles form one block, whose length takes a random walk on 0..N."""
    expected = 1e-12 * (2 - 2 * math.cos(math.pi / (n + 1)))
    assert gap(Model(n, 1e-12, 1e-12, 0.5)).gap == pytest.approx(expected, rel=1e-8, abs=0)


def test_the_ordered_updates_share_one_spectrum():
    gaps = [gap(Model(11, 0.001, 0.4, 0.75, update)).gap for update in ("forward", "backward", "sublattice")]
    assert gaps == pytest.approx([gaps[0]] * 3, rel=1e-8)


def test_degenerate_chains():
    assert gap(Model(12, 1, 1, 1)) == Gap(0, math.inf)
    assert gap(Model(12, 0, 0.4, 0.75)) == Gap(0.4, pytest.approx(-1 / math.log(0.6)))
    with pytest.raises(InputError, match="one configuration"):
        gap(Model(4, ring=True, particles=0))


@pytest.mark.parametrize(
    ("alpha", "beta", "p", "back", "expected"),
    [(0.9, 0.1, 0.02, 0.9, 1.303317e-07), (1, 0.21, 0.01, 0.79, 1.549563e-08)],
)
def test_reverse_bias_hides_no_mode(alpha, beta, p, back, expected):
    assert gap(Model(9, alpha, beta, p, RATES, back=back)).gap == pytest.approx(expected, rel=1e-6, abs=0)

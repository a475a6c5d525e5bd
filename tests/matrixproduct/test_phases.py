import json
import math
from fractions import Fraction

import pytest

from matrixproduct.parameters import SOLVED_UPDATES
from matrixproduct.phases import phase, phase_lines
from matrixproduct.solve import solve
from transfer.core.errors import InputError, NotUniqueError
from transfer.core.model import Model

HAIR = Fraction(1, 10**40)

# alpha and beta in units of q
LABELS = {
    ("1/2", "3/4"): "A I",
    ("1/2", "1"): "A I/A II",
    ("1/2", "7/4"): "A II",
    ("3/4", "1/2"): "B I",
    ("1", "1/2"): "B I/B II",
    ("2", "1/2"): "B II",
    ("3/2", "2"): "C",
    ("1", "2"): "A II/C",
    ("3/2", "1"): "B II/C",
    ("1/2", "1/2"): "A I/B I",
    ("1", "1"): "A/B/C",
}


# The ends that have a tail. It is a power law in and beside phase C, and exponential elsewhere.
TAILS = {"A I": "right", "A I/A II": "right", "A II": "right", "A II/C": "right", "C": "left right"}
TAILS |= {"B I": "left", "B I/B II": "left", "B II": "left", "B II/C": "left", "A I/B I": "", "A/B/C": ""}


@pytest.mark.parametrize("update", SOLVED_UPDATES)
@pytest.mark.parametrize(("point", "label"), LABELS.items())
def test_every_region_and_line_matches_a_long_chain(point, label, update):
    q = Fraction(3, 8) if update == "random-sequential" else Fraction(1, 2)
    arguments = (*(Fraction(value) * q for value in point), "3/4", update)
    found, state = phase(*arguments), solve(Model(40_000, *arguments))
    middle = state.density[20_000:20_002]
    assert found.phase == label
    assert found.current == pytest.approx(state.current, rel=1e-4)
    assert found.bulk_density == pytest.approx(middle.mean(), abs=3e-3)
    assert (found.sublattice_densities or [found.bulk_density] * 2) == pytest.approx(middle, abs=3e-3)
    for end, profile in (("left", state.density), ("right", state.density[::-1])):
        tail, near = getattr(found, end), profile[30:32].mean()
        claimed = (tail.at(30) + tail.at(31)) / 2
        if end in TAILS[label]:
            excess = near - middle.mean()
            assert abs(excess) > 1e-10
            assert claimed - tail.density == pytest.approx(excess, rel=0.3, abs=0)
            assert (tail.decay_length == math.inf) == ("C" in label)
        else:
            on_a_line = "C" in label or label == "A I/B I"  # where 40,000 sites are not yet infinitely many
            assert tail.amplitude == 0
            assert claimed == pytest.approx(near, abs=1e-3 if on_a_line else 1e-9)
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["bulk_density"] == found.bulk_density


def test_lines_are_decided_exactly():
    half = Fraction(1, 2)
    labels = [phase(half + shift, 1, "3/4").phase for shift in (-HAIR, 0, HAIR)]
    assert labels == ["A II", "A II/C", "C"]
    assert phase(0.2, 0.9, 0.36).phase == "A II/C"


def test_extreme_values_keep_their_digits():
    assert phase(Fraction(1, 2) - HAIR, 1, "3/4").decay_length == pytest.approx(1e80 / 8, rel=1e-14)
    assert phase("1/4", Fraction(1, 4) + HAIR).decay_length == pytest.approx(1e40 / 4, rel=1e-14)
    assert phase(1, 1, HAIR).current == pytest.approx(1e-40 / 4, rel=1e-14, abs=0)
    assert phase(0.5, 0.9, 1 - HAIR, "forward").bulk_density == pytest.approx(1e-40, rel=1e-14, abs=0)


def test_only_a_pure_exponential_reaches_the_end_site():
    tail = phase("1/4", "2/5", "3/4").right
    assert tail.at(0) == tail.density + tail.amplitude
    with pytest.raises(InputError, match="distance"):
        phase(1, 1, "3/4").right.at(0)


def test_the_special_line_is_flat():
    found = phase("1/4", "2/3", "3/4")
    assert found.special_line and found.decay_length == found.right.amplitude == 0


def test_the_coexistence_line_spans_two_densities():
    found = phase(0.25, 0.25)
    assert (found.left.density, found.bulk_density, found.right.density) == (0.2, 0.5, 0.8)
    assert found.decay_length == math.inf and found.to_dict()["decay_length"] is None


@pytest.mark.parametrize("update", SOLVED_UPDATES)
def test_blocked_ends(update):
    empty, full = phase(0, 0.5, 1, update), phase(0.5, 0, 0.5, update)
    assert (empty.current, empty.bulk_density, full.current, full.bulk_density) == (0, 0, 0, 1)


def test_rates_may_exceed_one():
    assert phase(5, 7, 2, "random-sequential").current == 0.5


@pytest.mark.parametrize("point", [(0, 0, 1), (0.5, 0.5, 0)])
def test_a_state_that_is_not_unique_is_refused(point):
    with pytest.raises(NotUniqueError, match="not unique"):
        phase(*point)


@pytest.mark.parametrize("arguments", [(2, 1), (-1, 1), ("x", 1), (1, 1, [1]), (1, 1, 1, "diagonal")])
def test_bad_input_is_refused(arguments):
    with pytest.raises(InputError):
        phase(*arguments)


def test_backward_values_are_in_the_json_only_if_given():
    data = phase("1/20", "4/5", 1, "forward", back="1/2", delta="1/3").to_dict()
    assert (data["p"], data["back"], data["delta"]) == ("1", "1/2", "1/3") and "gamma" not in data
    assert json.loads(json.dumps(data, allow_nan=False)) == data


def test_an_amplitude_that_is_out_of_reach_is_no_number():
    found = phase("1e-9", 1, 1, "random-sequential", back="0.999999")
    assert math.isnan(found.right.amplitude) and found.to_dict()["right"]["amplitude"] is None
    assert found.decay_length == pytest.approx(1e6, rel=0.01)


def test_the_lines_of_the_diagram():
    lines = phase_lines("3/4", "parallel", points=3)
    assert (lines.critical, lines.flat_profile) == (0.5, ((0, 0.75), (0.25, 2 / 3), (0.5, 0.5)))
    assert (phase_lines(3, "random-sequential").critical, phase_lines(1, "forward").flat_profile) == (1.5, ())

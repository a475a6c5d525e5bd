import dataclasses
import pickle
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from strategies import extended_models, models

from transfer.core.errors import InputError
from transfer.core.model import Model


def test_each_bond_has_its_own_value():
    model = Model(4, "1/3", 0.4, [0.5, 0.6, 0.7], "forward", bonds={2: "1/10", 4: 0.9}, back=0.2, delta=0.3)
    assert [model.hop(b) for b in model.all_bonds] == [Fraction(k) for k in ("1/3", ".5", ".1", ".7", ".9")]
    assert [model.hop_back(b) * 10 for b in model.all_bonds] == [0, 2, 2, 2, 3]
    assert model.uniform_p is None


@pytest.mark.parametrize(
    "model",
    [
        Model(3, 1, 1, [0.5, "1/2"]),
        Model(10**12, 1, 1, 0.5, bonds={7: 0.5}),
        Model(2, 1, 1, 0.1, bonds={1: 0.5}),
        Model(3, 1, 1, [0.5, 0.2], bonds={2: 0.5}),
    ],
)
def test_uniformity_does_not_depend_on_the_spelling(model):
    assert model.uniform_p == Fraction(1, 2)


def test_natural_spellings():
    expected = Model(1000, p="2/5", update="random-sequential", ring=True, particles=3)
    assert Model("1e3", p=np.array(0.4), update="Random_Sequential", ring=np.True_, particles=3.0) == expected
    assert Model(np.array(2), np.float32(0.4), 1, update="sublattice*") == Model(
        2, 0.4, 1, 1, "sublattice-star"
    )


def test_a_model_is_immutable():
    with pytest.raises(dataclasses.FrozenInstanceError):
        Model(3, 1, 1).n = 4


@given(models() | extended_models())
def test_a_model_survives_every_round_trip(model):
    copies = [Model.from_dict(model.to_dict()), model.replace(), pickle.loads(pickle.dumps(model))]
    assert {*copies, eval(repr(model))} == {model}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"n": 0}, "N must be a whole number"),
        ({"n": 2.5}, "N must be a whole number"),
        ({"n": True}, "N must be a whole number"),
        ({"alpha": None}, "alpha is missing"),
        ({"alpha": 1.5}, "random-sequential"),
        ({"beta": -0.1}, "negative"),
        ({"p": float("nan")}, "finite"),
        ({"p": [0.5, 0.5]}, "3 bulk bonds"),
        ({"update": "paralel"}, "unknown update"),
        ({"bonds": {5: 0.1}}, "from 0 to 4"),
        ({"bonds": [0.1, 0.2]}, "must map bonds"),
        ({"back": 0.1}, "two particles could claim"),
        ({"particles": 2}, "go together"),
        ({"footprint": 0}, "footprint must be"),
        ({"footprint": 2, "update": "sublattice"}, "no footprint above 1"),
        ({"alpha": 0, "beta": 0, "ring": True, "particles": 2, "footprint": 3}, "at most 1"),
        ({"attach": 0.1}, "needs continuous time"),
        ({"detach": [1, 2], "update": "random-sequential"}, "2 values"),
        ({"vmax": 2}, "for a ring"),
        ({"ring": True, "particles": 2}, "no ends"),
        ({"ring": True, "particles": 5}, "from 0 to 4"),
        ({"n": 5, "alpha": 0, "beta": 0, "ring": True, "particles": 2, "update": "sublattice"}, "even N"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        Model(**{"n": 4, "alpha": 0.3, "beta": 0.4} | changes)

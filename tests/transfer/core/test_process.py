import pickle
from fractions import Fraction

import pytest
from hypothesis import given
from strategies import processes

from transfer.core.errors import InputError
from transfer.core.process import Process
from transfer.core.systems import system_from_dict

HOP = {"10 -> 01": 1}


@given(processes())
def test_a_process_survives_every_round_trip(process):
    copies = [system_from_dict(process.to_dict()), process.replace(), pickle.loads(pickle.dumps(process))]
    assert {*copies, eval(repr(process))} == {process}


@pytest.mark.parametrize("text", ["0- -> -0", "0-->-0", " 0-  →  -0 "])
def test_an_arrow_may_stand_beside_a_minus(text):
    assert Process(3, "0+-", {text: 1}).rules[0].text == "0- -> -0"


def test_parameters_are_names_and_never_code():
    process = Process(3, bulk={"10 -> 01": "q"}, parameters={"q": "1/3"})
    assert process.value(process.replace(q=0.5).rules[0]) == Fraction(1, 3)
    assert process.replace(q=0.5).parameters == {"q": Fraction(1, 2)}
    with pytest.raises(InputError, match="finite number"):
        Process(3, bulk={"10 -> 01": "1 - q"}, parameters={"q": 0.5})
    with pytest.raises(InputError, match="no parameter r; the rules name q"):
        process.replace(r=1)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"bulk": {"10 01": 1}}, "'10 01' .bulk. is malformed"),
        ({"bulk": {"10 -> 02": 1}}, "'10 -> 02' .bulk. has the unknown state '2'"),
        ({"left": {"0 -> 10": 1}}, "'0 -> 10' .left. has sides of unequal length"),
        ({"bulk": {"10000 -> 00001": 1}}, "up to 4"),
        ({"bulk": {"10 -> 10": 1}}, "changes nothing"),
        ({"bulk": {"10 -> 01": 1, "10->01": 2}}, "twice"),
        ({"bulk": {"10 -> 01": -1}}, "negative"),
        ({"bulk": {"10 -> 01": "q"}}, "parameter q .* has no value"),
        ({"bulk": {}}, "no rules"),
        ({"bulk": ["10 -> 01"]}, "must be a table"),
        ({"states": "00"}, "different characters"),
        ({"states": 12}, "different characters"),
        ({"start": "100"}, "start has 3 sites"),
        ({"n": None}, "size is missing"),
        ({"ring": True, "left": {"0 -> 1": 1}}, "no ends"),
        ({"sites": {4: HOP}}, "does not fit"),
        ({"update": "parallel"}, "no parallel update"),
        ({"update": "forward", "bulk": {"100 -> 001": 1}}, "more than the two sites"),
        ({"update": "forward", "bulk": {"10 -> 01": 0.7, "1 -> 0": 0.4}}, "'bulk: 1 -> 0' sum to 11/10"),
        ({"update": "forward", "sites": {2: {"10 -> 00": 0.1}}}, "'site 2: 10 -> 00' sum to 11/10"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(InputError, match=message):
        Process(**{"n": 4, "bulk": HOP} | changes)

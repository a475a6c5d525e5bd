from fractions import Fraction

import pytest
import reference

from matrixproduct.symbolic import symbolic
from transfer.core.errors import InputError, TooLargeError
from transfer.core.model import Model
from transfer.core.updates import UPDATES


@pytest.mark.parametrize("update", UPDATES)
@pytest.mark.parametrize("n", [1, 2, 5])
def test_the_text_evaluates_to_the_reference(n, update):
    values = {"alpha": Fraction(2, 7), "beta": Fraction(3, 5), "p": Fraction(5, 11)}
    model, formulas = Model(n, **values, update=update), symbolic(n, update).formulas()
    expected, total = reference.stationary(model), eval(formulas["Z"], {}, values)
    assert {sites: eval(text, {}, values) / total for sites, text in formulas["weights"].items()} == expected
    assert eval(formulas["current"], {}, values) == reference.current(model, expected)


def test_latex():
    assert symbolic(2).formulas(latex=True)["weights"]["00"] == r"\beta^{2} p (1 - \alpha)"
    assert symbolic(1).formulas(latex=True)["current"] == r"\frac{\alpha \beta}{\alpha + \beta}"


def test_refusals():
    with pytest.raises(TooLargeError, match="N = 12"):
        symbolic(10**12)
    with pytest.raises(InputError, match="update"):
        symbolic(2, "diagonal")

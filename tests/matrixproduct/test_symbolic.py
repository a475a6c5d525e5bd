import pickle
import sys
from fractions import Fraction

import pytest
import reference

from matrixproduct.parameters import SOLVED_UPDATES
from matrixproduct.symbolic import symbolic
from transfer.core.errors import InputError, TooLargeError
from transfer.core.model import Model

UPDATES = list(SOLVED_UPDATES)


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


@pytest.mark.parametrize("update", ["parallel", "sublattice"])
def test_sympy_expressions_evaluate_to_the_reference(update):
    sympy = pytest.importorskip("sympy")
    found, model = symbolic(3, update).to_sympy(), Model(3, "2/7", "3/5", "5/11", update)
    values = dict(zip(sympy.symbols("alpha beta p"), (model.alpha, model.beta, model.p), strict=True))
    expected = reference.stationary(model)
    assert found["Z"].free_symbols == set(values)
    assert {sites: (w / found["Z"]).subs(values) for sites, w in found["weights"].items()} == expected
    assert found["current"].subs(values) == reference.current(model, expected)


def test_without_sympy_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "sympy", None)
    with pytest.raises(InputError, match=r"exact-asep\[sympy\]"):
        symbolic(1).to_sympy()


def test_it_pickles_and_shows_in_a_notebook():
    state = symbolic(3, "Backward")
    assert pickle.loads(pickle.dumps(state)) == state
    assert r"w(\mathtt{0}) &= \beta \\ w(\mathtt{1}) &= \alpha" in symbolic(1)._repr_latex_()
    assert len(symbolic(6)._repr_latex_()) < 200

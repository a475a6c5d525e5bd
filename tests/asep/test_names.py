import inspect
import pkgutil
import subprocess
import sys

import pytest

import asep


def test_every_public_name_exists():
    assert all(getattr(asep, name) is not None for name in asep.__all__)
    assert all(hasattr(asep.paper, name) for name in asep.paper.__all__)
    assert not hasattr(asep, "misspelt")


def test_no_submodule_hides_a_function():
    assert {module.name for module in pkgutil.iter_modules(asep.__path__)} & {*asep.__all__} == {"paper"}


def test_help_loads_no_numerical_library():
    code = "import sys; from asep.cli import run; run(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "numba", "flint", "matplotlib", "joblib"} & {*loaded}


def test_auto_takes_the_closed_form_where_there_is_one():
    model = asep.Model(4, 0.3, 0.4, 0.75)
    assert asep.solve(model).method == "matrix-product"
    assert asep.solve(model, method="transfer").method == "transfer"
    assert asep.solve(model.replace(bonds={2: 0.1})).method == "transfer"


def test_bad_arguments_are_refused():
    with pytest.raises(asep.InputError, match="unknown method"):
        asep.solve(asep.Model(4, 1, 1), method="guess")
    with pytest.raises(asep.InputError, match="expected a model"):
        asep.solve(4)


@pytest.mark.parametrize("n", [1, 20, 100_000])
def test_notebook_summary_is_small(n):
    state = asep.solve(asep.Model(n, 0.3, 0.4, 0.75))
    html = state._repr_html_()
    assert f"{state.current:.12g}" in html
    assert "<polyline" in html
    assert len(html) < 4000


@pytest.mark.parametrize("name", [name for name in asep.__all__ if inspect.isfunction(getattr(asep, name))])
def test_a_result_or_a_matrix_in_the_wrong_place_is_refused(name):
    function, model = getattr(asep, name), asep.Model(3, 0.3, 0.4)
    needed = [x for x in inspect.signature(function).parameters.values() if x.default is x.empty]
    needed = [x for x in needed if x.kind is x.POSITIONAL_OR_KEYWORD]
    wrong = {"state": asep.solve(model), "matrix": asep.matrix(model), "model": model}
    right = {"states": "state", "models": "model"}.get(first := needed[0].name if needed else "", first)
    for given in (given for kind, given in wrong.items() if kind != right and needed):
        with pytest.raises(asep.InputError):
            function(given, *[1] * (len(needed) - 1))

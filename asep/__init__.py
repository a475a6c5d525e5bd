"""The exact stationary state of the asymmetric exclusion process, by independent routes.

>>> import asep
>>> model = asep.Model(8, alpha="3/10", beta=0.4, p="3/4")
>>> asep.solve(model, exact=True).probability("00000000")
Fraction(421654016, 42232378807)

The public names are listed in __init__.pyi. Each is imported when it is first used, so that the command
starts quickly. No submodule may share a function's name, since importing it would hide the function.
"""

import ast as _ast
from importlib import import_module as _import
from pkgutil import get_data as _read

_HOMES = {
    alias.name: statement.module
    for statement in _ast.parse(_read(__name__, "__init__.pyi")).body
    if isinstance(statement, _ast.ImportFrom)
    for alias in statement.names
}

__all__ = sorted([*_HOMES, "__version__"])


def __getattr__(name):
    if name == "__version__":
        return _import("importlib.metadata").version("exact-asep")
    if name not in _HOMES:
        raise AttributeError(f"module 'asep' has no attribute {name!r}")
    if _HOMES[name] == __name__:
        return _import(f"{__name__}.{name}")
    return globals().setdefault(name, getattr(_import(_HOMES[name]), name))


def __dir__():
    return __all__

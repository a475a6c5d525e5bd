"""The ledger. To add a claim or a misprint, write its function in the module of its subject, or a new one."""

from importlib import import_module
from pkgutil import iter_modules

from matrixproduct.matching.ledger import SECTIONS, Claim, Misprint

_MODULES = [import_module(f"{__name__}.{module.name}") for module in iter_modules(__path__)]
_ENTRIES = [entry for module in _MODULES for entry in vars(module).values()]


def _place(claim: Claim) -> int:
    return list(SECTIONS).index(claim.section)


CLAIMS = tuple(sorted((entry for entry in _ENTRIES if isinstance(entry, Claim)), key=_place))
MISPRINTS = tuple(
    sorted((entry for entry in _ENTRIES if isinstance(entry, Misprint)), key=lambda m: _place(m.corrected))
)

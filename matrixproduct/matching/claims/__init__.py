"""The ledger. To add a claim or a misprint, write its function in the module of its subject."""

from matrixproduct.matching.claims import (
    asymptotics,
    finite,
    identities,
    mappings,
    rings,
    special,
    states,
    weights,
)
from matrixproduct.matching.ledger import Claim, Misprint

_MODULES = (weights, mappings, rings, special, finite, states, asymptotics, identities)
_ENTRIES = [entry for module in _MODULES for entry in vars(module).values()]


def _place(claim: Claim) -> str:
    return claim.section.zfill(2) if claim.section.isdigit() else claim.section


CLAIMS = tuple(sorted((entry for entry in _ENTRIES if isinstance(entry, Claim)), key=_place))
MISPRINTS = tuple(
    sorted((entry for entry in _ENTRIES if isinstance(entry, Misprint)), key=lambda m: _place(m.corrected))
)

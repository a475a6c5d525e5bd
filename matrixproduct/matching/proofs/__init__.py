"""Claims for all parameters at once, as identities between polynomials. Each is a theorem at its N."""

from matrixproduct.matching.proofs import uneven, uniform

PROOFS = (*uniform.PROOFS, *uneven.PROOFS)

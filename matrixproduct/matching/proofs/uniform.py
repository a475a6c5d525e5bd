"""The paper's chain: stationarity and the mappings of section 5, for all alpha, beta and p.

The weights come from the algebra, and the dynamics takes one step with them. Once they are shown to be
stationary and not all zero, a mapping between them is a theorem about the dynamics at that N.

`Algebra` gives (alpha beta)^N times the paper's weights. So where the paper has p z_(N-1) beside z_N, the
shorter chain's total is multiplied here by p alpha beta.
"""

from __future__ import annotations

from functools import lru_cache, partial
from itertools import combinations

from flint import fmpq_mpoly

from matrixproduct.algebra import Algebra
from matrixproduct.matching.claims.mappings import INTERLEAVING, mirror_image, mirror_update
from matrixproduct.matching.ledger import Against, Checks, all_equal, equal
from matrixproduct.matching.proofs.weights import Proof, Weights
from matrixproduct.parameters import SOLVED_UPDATES
from matrixproduct.symbolic import variables
from transfer.core.model import Model

_ALPHA, _BETA, _P = variables()
_P_ALPHA_BETA = _P * _ALPHA * _BETA
_SEQUENTIAL = ("forward", "backward", *INTERLEAVING)


@lru_cache(maxsize=24)  # the six updates at two sizes, and the forward one at all
def _weights(update: str, n: int) -> Weights:
    hops = [_ALPHA, *[_P] * (n - 1), _BETA]
    return Weights(Model(n, 1, 1, 1, update), hops, Algebra.of(update, _ALPHA, _BETA, _P).weights(n))


def forget() -> None:
    """Free the weights that the proofs have shared."""
    _weights.cache_clear()


def _total(update: str, n: int) -> fmpq_mpoly | int:
    """The sum of the weights, which is 1 for no sites."""
    return _weights(update, n).total if n else 1


def _stationary(update: str, n: int) -> Checks:
    return _weights(update, n).are_stationary(f"{update} update")


def _particle_hole(n: int) -> Checks:
    for update in SOLVED_UPDATES:
        holes = Algebra.of(mirror_update(update, n), _BETA, _ALPHA, _P).weights(n)
        yield from all_equal(update, mirror_image(holes), _weights(update, n).by_configuration)


def _normalization(n: int) -> Checks:
    z, shorter = _total("forward", n), _total("forward", n - 1)
    yield equal("parallel", z + _P_ALPHA_BETA * shorter, _total("parallel", n))
    for update in ("backward", *INTERLEAVING):
        yield equal(update, z, _total(update, n))


def _currents(n: int) -> Checks:
    for update in SOLVED_UPDATES:
        shorter = _total("forward" if update == "parallel" else update, n - 1)
        for bond, flow in _weights(update, n).flows.items():
            yield equal(f"{update}, bond {bond}", _P_ALPHA_BETA * shorter, flow)


def _current_map(n: int) -> Checks:
    """J = J_seq / (1 + J_seq), where each current is a flow over its total."""
    parallel = _weights("parallel", n)
    for update in _SEQUENTIAL:
        other = _weights(update, n)
        yield equal(
            update, other.flows[0] * parallel.total, parallel.flows[0] * (other.total + other.flows[0])
        )


def _density_maps(n: int) -> Checks:
    """The totals are z_N, or z_N (1 + J_seq) for the parallel update, so each map is one between sums."""
    forward, backward, parallel = (_weights(update, n) for update in ("forward", "backward", "parallel"))
    for i in range(1, n + 1):
        yield equal(f"forward, site {i}", backward.occupied(i) - backward.flows[0], forward.occupied(i))
        yield equal(f"parallel, site {i}", backward.occupied(i), parallel.occupied(i))
        for update, (like_on_even, like_on_odd) in INTERLEAVING.items():
            source = _weights(like_on_odd if i % 2 else like_on_even, n)
            yield equal(f"{update}, site {i}", source.occupied(i), _weights(update, n).occupied(i))


def _two_point_map(n: int) -> Checks:
    for i, j in combinations(range(1, n + 1), 2):
        terms = []
        for k in range(j - i):
            pair = _weights("forward", n - k).matching({i: "1", j - k: "0"})
            hole = _weights("forward", n - k - 1).matching({j - k - 1: "0"})
            terms.append((-_P_ALPHA_BETA) ** k * (pair + _P_ALPHA_BETA * hole))
        yield equal(f"sites {i} and {j}", sum(terms), _weights("parallel", n).matching({i: "1", j: "0"}))


PROOFS = (
    *(
        Proof(
            f"stationary-{update}",
            {"parallel": "3", "random-sequential": "2"}.get(update, "5"),
            f"one step of the {update} update leaves every weight unchanged",
            partial(_stationary, update),
        )
        for update in SOLVED_UPDATES
    ),
    Proof("particle-hole", "2", "(2.1) holes see alpha and beta exchanged", _particle_hole, Against.FORMULA),
    Proof(
        "normalization",
        "4",
        "(4.22), (5.8) Z_N = z_N + p z_(N-1), and the other updates sum to z_N",
        _normalization,
        Against.FORMULA,
    ),
    Proof(
        "current", "4", "(4.29), (5.9) p z_(N-1) over the sum of the weights crosses every bond", _currents
    ),
    Proof("current-map", "5", "(5.1), (5.11) J = J_seq / (1 + J_seq), for four updates' J_seq", _current_map),
    Proof(
        "density-maps",
        "5",
        "(5.2), (5.3), (5.12) the backward profile gives those of the other discrete updates",
        _density_maps,
    ),
    Proof(
        "two-point-map",
        "5",
        "(5.13), corrected: the forward correlations give the parallel ones",
        _two_point_map,
        Against.FORMULA,
    ),
)

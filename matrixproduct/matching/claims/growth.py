"""The growth of z_N and the limit of the current (section 8), against long chains at the stated order."""

from __future__ import annotations

from functools import partial

from flint import arb

from matrixproduct.formulas import asymptotics
from matrixproduct.formulas.asymptotics import branch_point, interval, margin, past_critical, pole
from matrixproduct.matching.case import Case
from matrixproduct.matching.ledger import Against, Checks, claim, misprint
from matrixproduct.matching.long_chains import LongChain, in_phase, long_chains


@claim(
    "8",
    "(8.18) the current tends to its value in the phase, as 1/N or exponentially",
    largest=None,
    against=Against.LONG_CHAINS,
)
def limiting_current(case: Case) -> Checks:
    def sides(chain: LongChain, n: int) -> tuple[arb, arb]:
        return asymptotics.current(chain.at, chain.update), chain.current(n)

    for chain in long_chains(case):
        yield chain.converges("N", partial(sides, chain), chain.order)


@misprint(
    "8",
    "(8.20) z_N = ... + O(N^-5/2 lambda_mc^N)",
    "z_N = ... + O(N^-5/2 lambda_mc^-N)",
    Case.of(1, "3/4", 1, "1/2"),
    applies=in_phase("C"),
    largest=None,
    against=Against.LONG_CHAINS,
)
def maximal_current_growth(case: Case, printed: bool) -> Checks:
    at = case.at

    def sides(chain: LongChain, n: int) -> tuple[arb, arb]:
        roots = (interval(at.stay).sqrt() * branch_point(at)).sqrt()
        above = interval((at.alpha * at.beta) ** 2 * at.b_squared) * roots
        below = 2 * arb.pi().sqrt() * (past_critical(at, at.alpha) * past_critical(at, at.beta)) ** 2
        return above / (below * arb(n) ** 1.5 * branch_point(at) ** n), chain.z(n)

    def order(chain: LongChain, n: int) -> arb:
        exponent = -n if printed else n
        return arb(n) ** -2.5 * arb(chain.regime.growth * exponent).exp()

    for chain in long_chains(case, ("parallel",)):
        yield chain.converges("N", partial(sides, chain), partial(order, chain))


@misprint(
    "8",
    "(8.22) z_N grows as lambda_ld^N, and above (8.17) lambda_0 > 1 always",
    "z_N grows as lambda_ld^-N, and lambda_0 <= 1",
    Case.of(1, "1/8", "9/10", "3/4"),
    applies=in_phase("A I", "A II", "A I/A II"),
    largest=None,
    against=Against.LONG_CHAINS,
)
def low_density_growth(case: Case, printed: bool) -> Checks:
    at = case.at
    amplitude = at.beta * margin(at, at.alpha) / ((at.p - at.alpha) * (at.beta - at.alpha))

    def sides(chain: LongChain, n: int) -> tuple[arb, arb]:
        exponent = n if printed else -n
        return interval(amplitude) * interval(pole(at, at.alpha)) ** exponent, chain.z(n)

    def order(chain: LongChain, n: int) -> arb:
        return chain.order(n) * arb(chain.regime.growth * n).exp()

    for chain in long_chains(case, ("parallel",)):
        yield chain.converges("N", partial(sides, chain), partial(order, chain))

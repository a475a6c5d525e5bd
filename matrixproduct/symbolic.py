"""The stationary state of a short open chain as polynomials in alpha, beta and p."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import reduce
from typing import Any, TypeAlias

from flint import fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from matrixproduct.algebra import Algebra
from matrixproduct.parameters import Parameters, like_backward
from transfer.core.errors import InputError, TooLargeError
from transfer.core.model import Model

__all__ = ["SymbolicState", "symbolic"]

MAX_SITES = 12
"""The formulas grow about threefold with each site."""

Polynomial: TypeAlias = fmpq_mpoly

_SHOWN_SITES = 4  # a notebook shows the formulas of chains up to this length
_Terms = dict[tuple[int, ...], tuple[int, int]]


def variables() -> tuple[Polynomial, Polynomial, Polynomial]:
    """alpha, beta and p, as FLINT polynomials with rational coefficients."""
    alpha, beta, p = fmpq_mpoly_ctx.get(("alpha", "beta", "p"), "deglex").gens()
    return alpha, beta, p


@dataclass(frozen=True)
class SymbolicState:
    """A configuration's probability is its weight over Z. All are `flint.fmpq_mpoly`.

    The weights have no common factor. `current` is a numerator and a denominator, in lowest terms.
    """

    n: int
    update: str
    weights: Mapping[str, Polynomial] = field(repr=False)
    Z: Polynomial = field(repr=False)
    current: tuple[Polynomial, Polynomial] = field(repr=False)

    def formulas(self, latex: bool = False) -> dict[str, Any]:
        """{"weights": {configuration: formula}, "Z": formula, "current": formula}, factorised.

        A formula is a Python expression in alpha, beta and p, or else LaTeX.
        """
        above, below = (_spell(part, latex) for part in self.current)
        return {
            "weights": {sites: _spell(weight, latex) for sites, weight in self.weights.items()},
            "Z": _spell(self.Z, latex),
            "current": rf"\frac{{{above}}}{{{below}}}" if latex else f"({above})/({below})",
        }

    def to_sympy(self) -> dict[str, Any]:
        """The same as `formulas`, as SymPy expressions in `sympy.symbols("alpha beta p")`.

        `sympy.sympify` would misread the text of `formulas`, since it takes beta for Euler's function.
        """
        try:
            import sympy
        except ImportError:
            raise InputError(
                "to_sympy needs SymPy; install it with pip install 'exact-asep[sympy]'"
            ) from None
        symbols = sympy.symbols("alpha beta p")

        def expression(polynomial: Polynomial) -> Any:
            constant, factors = polynomial.factor()
            product = sympy.Rational(int(constant.p), int(constant.q))
            for factor, power in factors:
                terms = {powers: sympy.Rational(*ratio) for powers, ratio in _terms(factor).items()}
                product *= sympy.Poly.from_dict(terms, *symbols).as_expr() ** int(power)
            return product

        return {
            "weights": {sites: expression(weight) for sites, weight in self.weights.items()},
            "Z": expression(self.Z),
            "current": expression(self.current[0]) / expression(self.current[1]),
        }

    def __reduce__(self) -> tuple[Any, ...]:
        """FLINT's polynomials do not pickle, so their terms do."""
        weights = {sites: _terms(weight) for sites, weight in self.weights.items()}
        return _from_terms, (self.n, self.update, weights, _terms(self.Z), *map(_terms, self.current))

    def _repr_latex_(self) -> str:
        title = rf"N = {self.n}, \text{{ {self.update} update}}"
        if self.n > _SHOWN_SITES:
            return rf"${title}: \text{{ {len(self.weights)} weights, too long to show; see formulas()}}$"
        found = self.formulas(latex=True)
        rows = [rf"w(\mathtt{{{sites}}}) &= {text}" for sites, text in found["weights"].items()]
        rows = [f"& {title}", *rows, f"Z &= {found['Z']}", f"J &= {found['current']}"]
        return r"$$\begin{aligned} " + r" \\ ".join(rows) + r" \end{aligned}$$"


def _terms(polynomial: Polynomial) -> _Terms:
    """{powers of alpha, beta and p: the numerator and the denominator of the coefficient}"""
    return {tuple(map(int, powers)): (int(value.p), int(value.q)) for powers, value in polynomial.terms()}


def _from_terms(n: int, update: str, weights: Mapping[str, _Terms], *others: _Terms) -> SymbolicState:
    def polynomial(terms: _Terms) -> Polynomial:
        return variables()[0].context().from_dict({powers: fmpq(*ratio) for powers, ratio in terms.items()})

    total, above, below = map(polynomial, others)
    polynomials = {sites: polynomial(terms) for sites, terms in weights.items()}
    return SymbolicState(n, update, polynomials, total, (above, below))


def symbolic(n: int, update: str = "parallel") -> SymbolicState:
    """The weights, their sum and the current of n sites, for all alpha, beta and p at once.

    Parameters
    ----------
    n
        The number of sites, up to 12.
    update
        One of `UPDATES`.

    Returns
    -------
    SymbolicState
        With `weights`, `Z` and `current` as polynomials. `formulas()` gives them as text or LaTeX, and
        `to_sympy()` as SymPy expressions. It pickles, and a notebook shows it as formulas.

    Examples
    --------
    >>> symbolic(1).formulas()
    {'weights': {'0': 'beta', '1': 'alpha'}, 'Z': 'alpha + beta', 'current': '(alpha*beta)/(alpha + beta)'}
    """
    model = Model(n, 1, 1, update=update)
    Parameters.of(model)  # declines an update that has no formula
    n, update = model.n, model.update
    if n > MAX_SITES:
        raise TooLargeError(
            f"formulas are limited to N = {MAX_SITES}, since they triple in length with each site; "
            f"for N = {n} give values of alpha, beta and p and solve exactly"
        )
    alpha, beta, p = variables()
    weights = Algebra.of(update, alpha, beta, p).weights(n)
    common = reduce(lambda a, b: a.gcd(b), weights.values())
    weights = {sites: weight / common for sites, weight in weights.items()}
    total = reduce(lambda a, b: a + b, weights.values())
    flow = _flow(weights, update)
    shared = flow.gcd(total)
    return SymbolicState(n, update, weights, total, (flow / shared, total / shared))


def _flow(weights: Mapping[str, Polynomial], update: str) -> Polynomial:
    """Z times the current: the entries, from the chance that site 1 is empty when bond 0 acts."""
    alpha, _, _ = variables()
    empty = sum(weight for sites, weight in weights.items() if sites[0] == "0")
    if like_backward(update, 1):  # the entry was the last to touch site 1, and left it empty
        return alpha * empty / (1 - alpha)
    return alpha * empty


def _spell(polynomial: Polynomial, latex: bool) -> str:
    """A product of irreducible factors, each with its lowest term first and positive."""
    constant, factors = polynomial.factor()
    parts = []
    for factor, power in sorted(factors, key=lambda pair: (len(pair[0]), str(pair[0]))):
        terms = sorted(factor.terms(), key=lambda term: sum(term[0]))
        sign = 1 if terms[0][1] > 0 else -1
        constant *= sign**power
        monomials = (str(factor.context().term(sign * value, powers)) for powers, value in terms)
        text = " + ".join(monomials).replace("+ -", "- ")
        alone = len(factors) == power == constant == 1
        parts.append((text if alone or len(terms) == 1 else f"({text})") + (f"^{power}" if power > 1 else ""))
    text = "*".join(parts if parts and constant == 1 else [str(constant), *parts])
    if not latex:
        return text.replace("^", "**")
    return re.sub(r"\^(\d+)", r"^{\1}", re.sub("(alpha|beta)", r"\\\1", text)).replace("*", " ")

"""A ratio of polynomials in delta and epsilon, and its spellings."""

import math
from fractions import Fraction
from functools import cached_property
from typing import Any

from isildpc.transfer.erasure.rational_laws import ONE, Polynomial, cancelled

Terms = dict[tuple[int, int], int]
Factors = tuple[int, list[tuple[Polynomial, int]]]
"""A whole number, and polynomials with their powers."""


class Rational:
    """An exact rational function of delta and epsilon, in lowest terms. `str` gives it in Python's syntax."""

    def __init__(self, numerator: Polynomial, denominator: Polynomial = ONE) -> None:
        self._parts = cancelled([numerator, denominator])

    def __call__(self, delta: float | Fraction, epsilon: float | Fraction) -> Fraction:
        """The value without any rounding."""
        x, y = Fraction(delta), Fraction(epsilon)
        above, below = (
            sum((int(count) * x ** int(i) * y ** int(j) for (i, j), count in part.terms()), Fraction())
            for part in self._parts
        )
        return above / below

    def __reduce__(self) -> tuple[Any, ...]:
        """FLINT's polynomials cannot be pickled, so their terms travel as plain integers."""
        return _from_terms, tuple(map(_terms, self._parts))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Rational):
            return NotImplemented
        return bool(self._parts[0] * other._parts[1] == other._parts[0] * self._parts[1])

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:

        above, below = (_pieces(part, ("delta", "epsilon"), "{}**{}", "*") for part in self._factors)
        if below == ["1"]:
            return _unwrapped(above, "*")
        return "*".join(above) + "/" + (below[0] if len(below) == 1 else f"({'*'.join(below)})")

    def __repr__(self) -> str:
        return str(self)

    def latex(self) -> str:
        """The function as LaTeX, in factors and without dollar signs."""
        names = r"\delta", r"\varepsilon"
        above, below = (_unwrapped(_pieces(part, names, "{}^{{{}}}", " "), " ") for part in self._factors)
        return above if below == "1" else rf"\frac{{{above}}}{{{below}}}"

    def sympy(self) -> Any:
        """A SymPy expression in the plain symbols `delta` and `epsilon`."""
        import sympy

        def expression(polynomial: Polynomial) -> Any:
            return sympy.Poly.from_dict(_terms(polynomial), sympy.symbols("delta epsilon")).as_expr()

        (top, above), (bottom, below) = self._factors
        powers = [*above, *((factor, -power) for factor, power in below)]
        return sympy.Mul(sympy.Rational(top, bottom), *(expression(base) ** power for base, power in powers))

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"

    @cached_property
    def _factors(self) -> tuple[Factors, Factors]:
        (top, above), (bottom, below) = map(_factored, self._parts)
        sign = -1 if bottom < 0 else 1
        return (sign * top, above), (sign * bottom, below)


def _terms(polynomial: Polynomial) -> Terms:
    return {(int(i), int(j)): int(count) for (i, j), count in polynomial.terms()}


def _from_terms(numerator: Terms, denominator: Terms) -> Rational:
    return Rational(ONE.context().from_dict(numerator), ONE.context().from_dict(denominator))


def _factored(polynomial: Polynomial) -> Factors:
    """Factors whose lowest terms are positive, as in (1 - delta), the shortest first."""
    content, factors = polynomial.factor()
    signs = [1 if factor.coeffs()[-1] > 0 else -1 for factor, _ in factors]
    signed = [(sign * factor, int(power)) for sign, (factor, power) in zip(signs, factors, strict=True)]
    flips = math.prod(sign**power for sign, (_, power) in zip(signs, signed, strict=True))
    return int(content) * flips, sorted(signed, key=lambda pair: (len(pair[0]), str(pair[0])))


def _pieces(factors: Factors, names: tuple[str, str], power: str, times: str) -> list[str]:
    """Each factor as text. `power` is the template of a base with its exponent."""

    def raised(base: str, exponent: int) -> str:
        return base if exponent == 1 else power.format(base, exponent)

    def spelled(polynomial: Polynomial) -> str:
        terms = []
        for exponents, count in polynomial.terms():
            letters = [raised(name, int(n)) for name, n in zip(names, exponents, strict=True) if n]
            number = [str(abs(count))] if abs(count) != 1 or not letters else []
            terms.append((" - " if count < 0 else " + ") + times.join(number + letters))
        # The lowest term is positive, so reading from that end avoids a leading minus.
        text = "".join(terms if terms[0].startswith(" +") else reversed(terms)).removeprefix(" + ")
        return text if len(terms) == 1 else f"({text})"

    content, powers = factors
    number = [str(content)] if content != 1 or not powers else []
    return number + [raised(spelled(factor), exponent) for factor, exponent in powers]


def _unwrapped(pieces: list[str], times: str) -> str:
    """The product, without brackets round a lone sum."""
    alone = len(pieces) == 1 and pieces[0].endswith(")")
    return pieces[0][1:-1] if alone else times.join(pieces)

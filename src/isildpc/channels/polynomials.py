"""Polynomials in the delay D as people type them: `1+2D+D^2`, or `(1-D)(1+D)^2`."""

import re

import numpy as np
from numpy.polynomial import polynomial

from isildpc.errors import InputError
from isildpc.numerals import parse_real

MAX_DEGREE = 10_000
_MAX_BRACKETS = 100
_TOKEN = re.compile(r"\d+(?:[.,]\d*)?|\.\d+|\*\*|.", re.ASCII | re.DOTALL)
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789")


class _NotAPolynomial(Exception):
    pass


def parse_polynomial(text: str) -> list[float] | None:
    """The coefficients, lowest power first; None for anything else, such as the Fortran number 1.5D-01."""
    text = re.sub(r"[⁰¹²³⁴⁵⁶⁷⁸⁹]+", lambda power: "^" + power[0].translate(_SUPERSCRIPTS), text)
    text = re.sub(r"\s*([+*^()-])\s*|\s+(?=D)", r"\1", text.upper())
    if "D" not in text or text.count("(") > _MAX_BRACKETS or re.fullmatch(r"[+-]?\d*[.,]\d*D[+-]\d\d", text):
        return None
    tokens = ["", *reversed(_TOKEN.findall(text))]  # a stack, with the next token last
    try:
        with np.errstate(over="ignore", invalid="ignore"):  # a channel refuses taps that are not finite
            coefficients = _sum(tokens)
    except _NotAPolynomial:
        return None
    return (coefficients + 0.0).tolist() if tokens == [""] else None


def _sum(tokens: list[str]) -> np.ndarray:
    total = np.zeros(1)
    while True:
        sign = float(tokens.pop() + "1") if tokens[-1] in ("+", "-") else 1.0
        total = polynomial.polyadd(total, sign * _product(tokens))
        if tokens[-1] not in ("+", "-"):
            return total


def _product(tokens: list[str]) -> np.ndarray:
    product = _power(tokens)
    while tokens[-1] in ("*", "(", "D"):
        if tokens[-1] == "*":
            tokens.pop()
        factor = _power(tokens)
        _require_degree(len(product) + len(factor) - 2)
        product = np.convolve(product, factor)
    return product


def _power(tokens: list[str]) -> np.ndarray:
    base = _factor(tokens)
    if tokens[-1] not in ("^", "**"):
        return base
    tokens.pop()
    if not re.fullmatch(r"\d{1,9}", tokens[-1], re.ASCII):
        raise _NotAPolynomial
    exponent = int(tokens.pop())
    _require_degree(max(1, len(base) - 1) * exponent)
    if base.tolist() == [0, 1]:
        return np.eye(1, exponent + 1, exponent)[0]
    return polynomial.polypow(base, exponent, MAX_DEGREE)


def _factor(tokens: list[str]) -> np.ndarray:
    token = tokens.pop()
    if token == "D":
        return np.array([0.0, 1.0])
    if token == "(":
        inside = _sum(tokens)
        if tokens.pop() == ")":
            return inside
    elif re.match(r"\.?\d", token, re.ASCII):
        return np.array([parse_real(token)])
    raise _NotAPolynomial


def _require_degree(degree: int) -> None:
    if degree > MAX_DEGREE:
        raise InputError(f"The polynomial reaches the power {degree:,}; the limit is {MAX_DEGREE:,}.")

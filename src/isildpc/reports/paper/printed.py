"""The values that the paper prints. They are for comparing with, and nothing is computed from them."""

import ast
import operator
import tomllib
from importlib import resources
from typing import Any

PRINTED = tomllib.loads(resources.files(__package__).joinpath("printed.toml").read_text(encoding="utf-8"))

CHANNELS = tuple(PRINTED["channels"])
DEGREES = (3, 4, 5, 6)
"""dv of the rows of Table V; dc is twice that."""
MEMORIES = {"erasure": (1, 3, 6), "awgn": (1, 3, 10)}
DECIMALS = {"erasure": 4, "awgn": 3}

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def printed_formula(text: str) -> Any:
    """A formula in d and e as a SymPy expression in delta and epsilon, read without running it."""
    import sympy

    def value(node: ast.expr) -> Any:
        match node:
            case ast.BinOp(left, op, right):
                return _OPERATORS[type(op)](value(left), value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return -value(operand)
            case ast.Name(letter):
                return sympy.Symbol({"d": "delta", "e": "epsilon"}[letter])
            case ast.Constant(int(number)):
                return sympy.Integer(number)
        raise ValueError(f"Not a formula: {text}")

    return value(ast.parse(text, mode="eval").body)

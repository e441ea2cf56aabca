"""The steps to a transfer function, as text, LaTeX and JSON."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from isildpc.transfer.erasure.derivation import Derivation, MetricChain
    from isildpc.transfer.erasure.rational import Rational

_WIDEST_MATRIX = 10
"""LaTeX's matrices take ten columns. Larger ones are mostly zeros, and are listed by entry."""


def steps_document(steps: "Derivation") -> dict[str, Any]:
    def recursion(chain: "MetricChain") -> dict[str, Any]:
        return {
            "metrics": [[str(weight) for weight in metric] for metric in chain.metrics],
            "true_states": chain.true_states,
            "transitions": [[str(entry) for entry in row] for row in chain.transitions],
            "stationary": [str(entry) for entry in chain.stationary],
        }

    matrix = [[str(entry) for entry in row] for row in steps.T]
    return {"forward": recursion(steps.forward), "backward": recursion(steps.backward), "T": matrix}


def steps_text(steps: "Derivation") -> str:
    lines = []
    for title, name, chain in (("Forward", "alpha", steps.forward), ("Backward", "beta", steps.backward)):
        lines += [f"{title} metrics"]
        lines += [f"  m_{name}[{i}] = {metric}" for i, metric in enumerate(_metrics(chain, "{}"), 1)]
        lines += ["", f"{title} transition matrix, from row to column; other entries are 0"]
        lines += [f"  M_{name}[{i},{j}] = {entry}" for i, j, entry in _nonzero(chain.transitions)]
        lines += ["", f"{title} stationary law"]
        lines += [*(f"  pi_{name}[{i}] = {entry}" for i, entry in enumerate(chain.stationary, 1)), ""]
    lines += ["The matrix T, with g = pi_alpha T pi_beta; other entries are 0"]
    return "\n".join([*lines, *(f"  T[{i},{j}] = {entry}" for i, j, entry in _nonzero(steps.T)), ""])


def steps_latex(steps: "Derivation") -> str:
    """One displayed equation a line, for a document that loads amsmath."""
    lines = []
    for name, chain in ((r"\alpha", steps.forward), (r"\beta", steps.backward)):
        lines += [f"m_{name}^{{({i})}} = {m}" for i, m in enumerate(_metrics(chain, r"\text{{{}}}"), 1)]
        lines += _latex_matrix(f"M_{name}", chain.transitions)
        lines += [rf"\pi_{name}({i}) = {entry.latex()}" for i, entry in enumerate(chain.stationary, 1)]
    return "\n".join(rf"\[ {line} \]" for line in lines + _latex_matrix("T", steps.T))


def _metrics(chain: "MetricChain", words: str) -> list[str]:
    vectors = [f"({', '.join(map(str, metric))})" for metric in chain.metrics]
    if chain.true_states is None:
        return vectors
    pairs = zip(vectors, chain.true_states, strict=True)
    return [vector + words.format(f" with true state {state + 1}") for vector, state in pairs]


def _nonzero(matrix: Sequence[Sequence["Rational"]]) -> list[tuple[int, int, "Rational"]]:
    entries = ((i, j, entry) for i, row in enumerate(matrix, 1) for j, entry in enumerate(row, 1))
    return [(i, j, entry) for i, j, entry in entries if str(entry) != "0"]


def _latex_matrix(name: str, matrix: Sequence[Sequence["Rational"]]) -> list[str]:
    if len(matrix[0]) > _WIDEST_MATRIX:
        return [f"{name}({i},{j}) = {entry.latex()}" for i, j, entry in _nonzero(matrix)]
    rows = r" \\ ".join(" & ".join(entry.latex() for entry in row) for row in matrix)
    return [rf"{name} = \begin{{bmatrix}} {rows} \end{{bmatrix}}"]

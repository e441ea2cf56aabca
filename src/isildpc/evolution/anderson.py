"""Anderson's acceleration of a fixed-point iteration."""

import numpy as np

from isildpc.compute.jit import kernel
from isildpc.evolution.nodes import clip

_DEPTH = 10


class Anderson:
    """Proposes the mix of recent outputs whose residuals cancel best."""

    def __init__(self, size: int) -> None:
        self._outputs, self._residuals = np.empty((_DEPTH, size)), np.empty((_DEPTH, size))
        self._gram = np.empty((_DEPTH, _DEPTH))
        self._count = 0

    def restart(self) -> None:
        self._count = 0

    def propose(self, output: np.ndarray, residual: np.ndarray) -> np.ndarray:
        """The next input, for states whose entries lie between 0 and 1."""
        row, kept = self._count % _DEPTH, min(self._count + 1, _DEPTH)
        self._outputs[row], self._residuals[row] = output.ravel(), residual.ravel()
        self._gram[row, :kept] = self._gram[:kept, row] = self._residuals[:kept] @ self._residuals[row]
        self._count += 1
        if kept == 1:
            return output
        gram = self._gram[:kept, :kept].copy()
        gram.flat[:: kept + 1] *= 1 + 1e-10
        if _solved(gram, mix := np.ones(kept)):
            proposal = (mix / mix.sum()) @ self._outputs[:kept]
            if proposal.min() > -0.02 and proposal.max() < 1.02:
                clip(proposal, 0.0)
                return proposal.reshape(output.shape)
        self.restart()
        return output


@kernel
def _solved(matrix: np.ndarray, values: np.ndarray) -> bool:
    """Elimination in place, without pivoting. It fails unless the matrix is positive definite."""
    size = len(values)
    for pivot in range(size):
        if not matrix[pivot, pivot] > 0:
            return False
        for row in range(pivot + 1, size):
            factor = matrix[row, pivot] / matrix[pivot, pivot]
            values[row] -= factor * values[pivot]
            for column in range(pivot, size):
                matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            values[row] -= matrix[row, column] * values[column]
        values[row] /= matrix[row, row]
    return True

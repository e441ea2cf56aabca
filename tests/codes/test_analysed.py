import numpy as np
import pytest
import scipy.sparse

import isildpc as il
from isildpc.codes.analysed import explained_ensemble


def test_a_regular_matrix_stands_for_its_regular_ensemble():
    for matrix in (np.ones((3, 6)), scipy.sparse.coo_matrix(np.ones((3, 6)))):
        assert il.ensemble_of(matrix) == il.Regular(3, 6)


def test_empty_rows_and_columns_are_left_out_with_a_note():
    ensemble, notes = explained_ensemble(il.Code([[1, 1, 1, 0], [0, 0, 0, 0], [1, 0, 0, 0]]))
    assert (dict(ensemble.lambda_), dict(ensemble.rho)) == ({1: 0.5, 2: 0.5}, {1: 0.25, 3: 0.75})
    assert "empty columns (1)" in notes[0] and "empty rows (1)" in notes[1]


def test_degrees_cannot_stand_for_a_punctured_matrix():
    with pytest.raises(il.InputError, match="punctured"):
        il.ensemble_of(il.Code(np.ones((3, 7)), punctured=[0]))

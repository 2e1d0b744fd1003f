import numpy as np
from numpy.testing import assert_allclose

from rrr_sm.base.matrices import scaled_inverse


def test_units_do_not_set_the_rank():
    units = np.outer([1e-9, 1e9], [1e-9, 1e9])
    inverse, flat = scaled_inverse(np.array([[2.0, 1], [1, 1]]) * units)
    assert_allclose(inverse * units, [[1, -1], [-1, 2]])
    assert not flat.any()


def test_the_rows_of_a_flat_direction_are_named():
    matrix = np.array([[1.0, 2, 0, 0], [2, 4, 0, 0], [0, 0, 5, 0], [0, 0, 0, 0]])
    inverse, flat = scaled_inverse(matrix)
    assert_allclose(matrix @ inverse @ matrix, matrix, atol=1e-12)
    assert flat.tolist() == [True, True, False, True]

import numpy as np
import pytest

from parhyp.tableaux import TABLEAUX


@pytest.mark.parametrize("tableau", TABLEAUX, ids=lambda tableau: tableau.name)
def test_butchers_order_conditions(tableau):
    a, b, c = tableau.matrix, np.array(tableau.b), np.array(tableau.c)
    conditions = {
        1: [(c**0, 1)],
        2: [(c, 2)],
        3: [(c**2, 3), (a @ c, 6)],
        4: [(c**3, 4), (c * (a @ c), 8), (a @ c**2, 12), (a @ a @ c, 24)],
        5: [
            (c**4, 5),
            (c**2 * (a @ c), 10),
            (c * (a @ c**2), 15),
            (c * (a @ a @ c), 30),
            ((a @ c) ** 2, 20),
            (a @ c**3, 20),
            (a @ (c * (a @ c)), 40),
            (a @ a @ c**2, 60),
            (a @ a @ a @ c, 120),
        ],
    }
    for order in range(1, tableau.order + 1):
        for tree, density in conditions[order]:
            assert b @ tree == pytest.approx(1 / density, abs=1e-14)

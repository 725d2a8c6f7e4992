"""The bases that rest on formulaic's private `_state` keyword."""

import numpy as np
import pytest

from regreport.formula.bases import BASES


@pytest.mark.parametrize(
    ("name", "keywords"), [("poly", {"degree": 3}), ("cr", {"df": 4}), ("cc", {"df": 4}), ("scale", {})]
)
def test_formulaic_keeps_what_a_basis_learns_and_applies_it_to_new_rows(name, keywords):
    x = np.linspace(1, 5, 30) ** 2
    state = {}
    fitted = BASES[name](x, state, **keywords)
    assert state
    np.testing.assert_allclose(BASES[name](x[:10], state, **keywords), fitted[:10], atol=1e-12)

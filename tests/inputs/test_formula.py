import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from rrr_sm import DDMMarkovSwitchingVAR, InputError, load


@pytest.mark.parametrize("late", ["PEP", "JNJ"])
@pytest.mark.parametrize("dtype", [int, str, "category"])
def test_a_level_that_no_usable_row_has_gets_no_column(panel, tmp_path, late, dtype):
    panel["decade"] = (panel.index.year // 10).astype(dtype)
    panel.loc[:"2001", late] = np.nan
    formula = "PEP ~ C(decade) + center(x) + JNJ"
    results = DDMMarkovSwitchingVAR.from_formula(formula, panel, k_regimes=1).fit()
    theirs = smf.ols(formula, panel.dropna().astype({"decade": str})).fit()
    assert_allclose(results.params[:-1], theirs.params)
    results.save(tmp_path / "fit")
    future = panel[-1:].reset_index()
    assert_allclose(load(tmp_path / "fit").forecast(1, future), results.fittedvalues[-1:])
    with pytest.raises(InputError, match="199"):
        results.forecast(1, panel[:1].reset_index().fillna({late: 0}))


def test_a_subset_may_leave_a_category_empty(panel):
    panel["g"] = pd.Categorical(panel["g"], ["unused", "a", "b", "c"])
    model = DDMMarkovSwitchingVAR.from_formula("PEP ~ g", panel, k_regimes=1)
    assert model.exog_names == ["const", "g[T.b]", "g[T.c]"]

"""Formulas, future data, prediction and appending."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.formula.api import ols

from rrr_sm import DataWarning, DDMMarkovSwitchingVAR, IdentificationWarning, InputError

Model = DDMMarkovSwitchingVAR


@pytest.fixture
def with_exog(panel):
    return Model(panel["PEP"], 1, 1, "ct", panel[["x", "JNJ"]]).fit()


@pytest.mark.parametrize("right", ["center(x) + C(g)", "0 + g + np.log(x)", "x * g", "1"])
def test_a_formula_is_statsmodels_regression(panel, right):
    ours = Model.from_formula(f"PEP ~ {right}", panel[::-1], k_regimes=1).fit()
    theirs = ols(f"PEP ~ {right}", panel).fit()
    assert_allclose(ours.params[:-1], theirs.params)
    future = pd.DataFrame({"g": ["c", "a"], "x": [9.0, 2.0]})
    assert_allclose(ours.forecast(2, None if right == "1" else future), theirs.predict(future))


def test_a_formula_takes_companies_columns_and_the_callers_functions(panel):
    def double(values):
        return 2 * values

    data = panel.rename(columns={"JNJ": "J & J"})
    model = Model.from_formula("Q('J & J') + PEP ~ double(x)", data, economic="JPM", order=1)
    direct = Model(data[["J & J", "PEP"]], 2, 1, exog=2 * data["x"], economic=data["JPM"])
    assert model.endog_names == ["J & J", "PEP", "JPM"]
    assert_allclose(model.loglike(model.start_params), direct.loglike(direct.start_params))


def test_a_missing_value_under_a_formula_is_a_gap(panel):
    panel.loc[panel.index[7], "x"], panel.loc[panel.index[9], "g"] = np.nan, None
    with pytest.warns(DataWarning, match="2 row"):
        ours = Model.from_formula("PEP ~ standardize(x) + g", panel, k_regimes=1).fit()
    assert_allclose(ours.llf, ols("PEP ~ x + g", panel).fit().llf)


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("~ x", {}, "left of"),
        ("PEP ~ nothing", {}, "nothing"),
        ("KO ~ x", {}, "KO"),
        ("PEP ~ (x", {}, "cannot be read"),
        ("PEP ~ x", {"trend": "n"}, "formula sets trend"),
        ("PEP ~ x", {"economic": ["gdp"]}, "gdp"),
        ("PEP ~ typo", {}, "'n/a' in column 'typo'"),
    ],
)
def test_bad_formulas(panel, formula, options, cause):
    panel["typo"] = [*panel["x"][:-1], "n/a"]
    with pytest.raises(InputError, match=cause):
        Model.from_formula(formula, panel, **options)


def test_future_exog_is_matched_by_name_and_by_date(with_exog):
    future = pd.DataFrame({"x": [1.0, 2, 3], "JNJ": [0.1, 0, -0.1]})
    expected = with_exog.forecast(3, future.to_numpy())
    dated = future.set_axis(pd.period_range("2022Q1", periods=3, freq="Q"))
    for exog in (future[["JNJ", "x"]], dated[::-1], future.to_dict("list")):
        assert_allclose(with_exog.forecast(3, exog), expected)
    assert_allclose(with_exog.forecast(1, {"JNJ": 0.1, "x": 1}), expected[:1])
    assert_allclose(
        with_exog.required_return("log", False, 3, exog=future)["estimate"], expected.mean()
    )


@pytest.mark.parametrize(
    ("exog", "cause"),
    [
        (None, r"shape \(3, 2\)"),
        (np.ones((2, 2)), r"shape \(3, 2\)"),
        (np.ones((4, 2)), r"shape \(3, 2\)"),
        (np.ones((3, 3)), "must have the columns"),
        (pd.DataFrame(np.ones((3, 2)), columns=["x", "z"]), "'z'"),
        ([[1, 1], [np.nan, 1], [1, 1]], "missing"),
        (
            pd.DataFrame({"x": 1, "JNJ": 0}, pd.period_range("2022Q2", periods=3, freq="Q")),
            "2022-03-06",
        ),
    ],
)
def test_bad_future_exog(with_exog, exog, cause):
    for call in (with_exog.forecast, with_exog.get_forecast, with_exog.simulate):
        with pytest.raises(InputError, match=cause):
            call(3, exog=exog)


def test_the_rate_holds_exog_at_its_mean_or_where_it_is_put(panel):
    results = Model.from_formula("PEP ~ center(x)", panel, k_regimes=1).fit()
    peer = ols("PEP ~ x", panel).fit()
    assert_allclose(results.required_return("log")["estimate"], 4 * panel["PEP"].mean())
    rate = results.required_return("log", False, exog={"x": 7})
    assert_allclose(rate["estimate"], peer.predict(pd.DataFrame({"x": [7]})))
    error = peer.get_prediction(pd.DataFrame({"x": [7]})).se_mean * np.sqrt(
        peer.df_resid / peer.nobs
    )
    assert_allclose(rate["std_err"], error, rtol=1e-6)
    with pytest.warns(DataWarning, match="sample mean"):
        results.return_moments()


def test_predict_runs_on_past_the_sample(returns):
    y = returns["PEP"]
    results = Model(y, 1, 1).fit()
    const, slope = results.params[:2]
    path = results.predict("2021-09-06", "2022Q2")
    assert list(path.index.month) == [9, 12, 3, 6]
    assert_allclose(path, const + slope * np.r_[y[-3:], path.iloc[2]])
    assert results.predict(results.nobs - 2, results.nobs + 1).equals(path)
    assert results.forecast("2022-06-30").equals(path[2:])
    with pytest.raises(InputError, match="no row"):
        results.predict(5, 2)


def test_a_simulation_past_the_calendars_end_has_row_numbers(returns):
    results = Model(returns["PEP"], 1).fit()
    assert results.simulate(2000, rng=0).index[-1].year == 2521
    assert results.simulate(10**5, rng=0).index.equals(pd.RangeIndex(127, 127 + 10**5))


def test_a_rate_that_is_zero_by_assumption_says_so(returns):
    with pytest.warns(IdentificationWarning, match="zero by assumption"):
        Model.from_formula("PEP ~ 0", returns, k_regimes=1).fit().required_return()


def test_dates_left_in_a_column_newest_first(returns):
    with pytest.warns(DataWarning, match="set_index"):
        Model.from_formula("PEP ~ JNJ", returns[::-1].reset_index(), order=1)


def test_simulate_has_statsmodels_shapes(returns):
    one, several = Model(returns["PEP"]).fit(), Model(returns, 1).fit()
    assert one.simulate(4, rng=1).name == "PEP"
    assert one.simulate(4, rng=1).equals(one.simulate(4, rng=np.random.default_rng(1)))
    assert not one.simulate(4).equals(one.simulate(4))
    paths = several.simulate(4, repetitions=2)
    assert list(paths.columns[:3]) == [("JNJ", 0), ("JNJ", 1), ("PEP", 0)]
    assert paths.index.equals(several.forecast(4).index)
    for too_much in (lambda: one.simulate(1000, repetitions=10**7), lambda: one.forecast(10**9)):
        with pytest.raises(InputError, match="4 GB"):
            too_much()


@pytest.mark.parametrize("form", ["dated", "reversed", "arrays", "undated exog"])
def test_append_equals_filtering_the_whole_sample(panel, form):
    def model(rows):
        return Model(
            rows[["PEP", "JNJ"]], 2, 1, "ct", rows["x"], economic=rows["JPM"],
            switching_ar=False, switching_variance=True,
        )  # fmt: skip

    early, later = model(panel[:-3]).fit(), panel[-3:]
    y, x, z = later[["PEP", "JNJ"]], later["x"], later["JPM"]
    y, x, z = {
        "dated": (y, x, z),
        "reversed": (y.iloc[::-1, ::-1], x, z[::-1]),
        "arrays": (y.to_numpy(), x.tolist(), z.to_numpy()),
        "undated exog": (y, x.reset_index(drop=True), z.to_frame().reset_index(drop=True)),
    }[form]
    longer, whole = early.append(y, x, economic=z), model(panel).smooth(early.params)
    pd.testing.assert_frame_equal(longer.forecast(2, [1, 2]), whole.forecast(2, [1, 2]))
    assert_allclose(longer.llf, whole.llf)
    assert_allclose(longer.bse, early.bse)
    assert early.nobs == longer.nobs - 3


def test_append_after_a_formula_keeps_the_fitted_transform(panel):
    early = Model.from_formula("PEP ~ center(x) + g", panel[:-3], k_regimes=1).fit()
    longer = early.append(panel["PEP"][-3:], exog=panel[-3:])
    assert_allclose(longer.fittedvalues, ols("PEP ~ x + g", panel[:-3]).fit().predict(panel))
    again = early.append(panel["PEP"][-3:], exog=panel[-3:], refit=True)
    assert_allclose(again.llf, ols("PEP ~ x + g", panel).fit().llf)


def test_append_names_a_gap_an_overlap_and_missing_data(returns):
    results = Model(returns["PEP"][:-4], 1).fit()
    with pytest.raises(InputError, match=r"must start at 2021-03-06.*gap"):
        results.append(returns["PEP"][-3:])
    with pytest.raises(InputError, match=r"2020-12-06.*overlap"):
        results.append(returns["PEP"][-5:])
    with pytest.raises(InputError, match="does not take economic"):
        results.append(returns["PEP"][-4:], economic=returns["JPM"][-4:])
    with pytest.raises(InputError, match="must have the columns"):
        results.append(returns[-4:])


@pytest.mark.parametrize(
    "right", ["bs(x, df=4) + JNJ", "cr(x, df=3) + JNJ - 1", "bs(JNJ, df=4):C(g) + x"]
)
def test_a_spline_beside_a_column_that_starts_later(panel, right):
    panel["x"] = np.arange(len(panel), dtype=float)
    panel.loc[panel.index[:30], "x" if "bs(JNJ" in right else "JNJ"] = np.nan
    ours, theirs = Model.from_formula(f"PEP ~ {right}", panel, k_regimes=1), f"PEP ~ {right}"
    assert_allclose(ours.fit().params[:-1], ols(theirs, panel).fit().params, atol=1e-10)


def test_a_spline_of_a_column_that_starts_later(panel):
    panel.loc[panel.index[:30], "x"] = np.nan
    for formula in ("PEP ~ bs(x, df=4)", "PEP ~ cr(x, df=3) - 1"):
        ours = Model.from_formula(formula, panel, k_regimes=1).fit()
        assert_allclose(ours.llf, ols(formula, panel[30:]).fit().llf)


@pytest.mark.parametrize("column", ["PEP", "x", "g", "count", "flag"])
@pytest.mark.parametrize("types", ["nullable", "object"])
def test_a_formula_takes_pandas_own_missing_value(panel, column, types):
    panel = panel.assign(count=np.arange(len(panel)) % 7, flag=panel["JPM"] > 0)
    data = panel.convert_dtypes() if types == "nullable" else panel.astype({column: object})
    data.loc[data.index[0], column] = pd.NA
    formula = "PEP ~ np.log(x) + g + count + flag"
    ours, theirs = (
        Model.from_formula(formula, data, k_regimes=1).fit(),
        ols(formula, panel[1:]).fit(),
    )
    assert_allclose(ours.params[:-1], theirs.params)
    future = data[-2:].reset_index(drop=True)
    assert_allclose(ours.forecast(2, future), theirs.predict(panel[-2:]))


@pytest.mark.parametrize("constant", ["0", "1"])
def test_a_column_named_intercept_is_a_regressor(panel, constant):
    data = panel.rename(columns={"x": "Intercept"})
    ours = Model.from_formula(f"PEP ~ {constant} + Intercept", data, k_regimes=1).fit()
    assert_allclose(ours.llf, ols(f"PEP ~ {constant} + x", panel).fit().llf)


def test_a_formula_s_errors_name_the_arguments_that_were_given(panel):
    panel["zero"], panel["blank"] = np.arange(len(panel)), np.nan
    panel["gap"] = panel["x"].mask(panel["zero"] == 9)
    for arguments, options, cause in [
        (("PEP ~ np.log(zero)", panel), {}, r"^data: -inf in column 'np.log\(zero\)'"),
        (("g ~ x", panel), {}, "^data: '.' in column 'g'"),
        (("PEP ~ blank", panel), {}, "^data has no row.*'blank'"),
        (("PEP ~ gap", panel), {"missing": "raise"}, "^The data: nan in column 'gap'"),
        (("PEP ~ I(0 * x + 1)", panel), {}, '"- 1" in a formula'),
        (("PEP ~ x", panel, [True, False]), {}, "^subset must"),
        (("PEP ~ x", panel, panel["x"] < 0), {}, "subset of data is empty"),
        ((panel, "PEP ~ x"), {}, "^formula comes first"),
    ]:
        with pytest.raises(InputError, match=cause):
            Model.from_formula(*arguments, **options)


@pytest.mark.parametrize("date", ["1980", "2010-06-06", "2021-12-06"])
def test_a_forecast_to_a_past_date_leads_to_predict(returns, date):
    results = DDMMarkovSwitchingVAR(returns["PEP"], 1).fit()
    with pytest.raises(InputError, match=r"not after .* 2021-12-06\. .* use predict"):
        results.forecast(date)

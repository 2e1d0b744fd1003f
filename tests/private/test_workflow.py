"""The workflow that all three models share."""

import inspect
import pickle
import subprocess
import sys
from functools import cache, partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from statsmodels.iolib.summary2 import summary_col

import rrr_sm
from rrr_sm.core.errors import collect_warnings
from tests.private.simulate import constant_ratio, moving_ratio, side_by_side

MOVING = moving_ratio(48, 0, every=4)
STEADY = constant_ratio(48, 1, rate=np.where(np.arange(48) // 8 % 2, 0.0, 0.05), noise=0.004)
STATE_SPACE, SWITCHING = rrr_sm.PrivateCompanyStateSpace, rrr_sm.PrivateCompanyMarkovSwitching
#: Name: the class, its data, its data arguments as columns, and its settings.
MODELS = {
    "state space": (STATE_SPACE, MOVING, {"price_to_book": "anchor", "benchmark": "peers"}, {}),
    "estimated": (STATE_SPACE, MOVING, {"price_to_book": "anchor"}, {"dynamics": "estimate"}),
    "level": (
        STATE_SPACE,
        MOVING,
        {"price_to_book": "anchor"},
        {"dynamics": "estimate", "form": "level"},
    ),
    "switching": (SWITCHING, STEADY, {}, {"k_regimes": 2}),
    "given ratio": (SWITCHING, STEADY, {}, {"price_to_book": 2.0}),
    "bayesian": (rrr_sm.PrivateCompanyBVAR, STEADY, {}, {"price_to_book_sd": 0.2}),
}
every_model = pytest.mark.parametrize("name", MODELS)
main_models = pytest.mark.parametrize("name", ["state space", "switching", "bayesian"])


def tables(name, data, **columns):
    columns = {"book_value": "book", "dividends": "dividend"} | MODELS[name][2] | columns
    return {argument: data[column] for argument, column in columns.items()}


def build(name, data=None, **columns):
    cls, own, _, settings = MODELS[name]
    return cls(**tables(name, own if data is None else data, **columns), **settings)


@cache
def fitted(name):
    return build(name, economic="inflation").fit()


@every_model
def test_values_cover_every_statement_and_lie_inside_their_bands(name):
    result, data = fitted(name), MODELS[name][1]
    value = result.value()
    assert value.index.equals(data.index)
    assert_allclose(value, result.price_to_book().mul(data["book"], axis=0))
    assert (value["lower"] > 0).all()
    assert value["estimate"].between(value["lower"], value["upper"]).all()
    with collect_warnings():  # before the first anchor, the level form's band reaches zero
        assert_allclose(result.value(filtered=True).iloc[-1], value.iloc[-1])
    assert_allclose(
        (result.fittedvalues + result.resid)["book"], data["book"].pct_change().iloc[1:]
    )


@every_model
def test_forecasts_agree_with_simulated_paths(name):
    result = fitted(name)
    forecast, paths = result.get_forecast(4), result.simulate(4, repetitions=20_000, rng=1)
    assert_allclose(result.forecast(4), forecast.predicted_mean)
    for variable in ("book", "inflation"):
        own, sd = paths[variable], forecast.se_mean[variable]
        assert_allclose((own.mean(axis=1) - forecast.predicted_mean[variable]) / sd, 0, atol=0.06)
        assert_allclose(own.std(axis=1), sd, rtol=0.05)
        assert_allclose(
            own.lt(forecast.quantile(0.1)[variable], axis=0).mean(axis=1), 0.1, atol=0.012
        )
    assert_frame_equal(result.forecast(2, simple=True), result.forecast(2))


@pytest.mark.parametrize("name", ["estimated", "level", "switching", "given ratio", "bayesian"])
def test_a_forecast_is_the_fitted_value_of_the_row_once_appended(name):
    data = MODELS[name][1].copy()
    usual = (data["dividend"] / data["book"].shift()).iloc[:-1].mean()
    data.loc[data.index[-1], "dividend"] = usual * data["book"].iloc[-2]
    result = build(name, data[:-1], economic="inflation").fit()
    longer = result.append(**tables(name, data[-1:], economic="inflation"))
    assert_allclose(longer.fittedvalues.iloc[-1:], result.forecast(), atol=2e-4)


@every_model
def test_the_value_forecast_continues_the_value(name):
    result = fitted(name)
    last, future = result.value().iloc[-1], result.forecast_value(8)
    assert future.index.equals(result.forecast(8).index)
    assert_allclose(future["estimate"].iloc[0], last["estimate"], rtol=0.08)
    widths = np.log(future["upper"] / future["lower"])
    assert widths.iloc[-1] > widths.iloc[0] > 0.95 * np.log(last["upper"] / last["lower"])
    kept, paid = (
        result.forecast_value(1, dividends=amount)["estimate"].item() for amount in (0, 5)
    )
    assert_allclose(kept - paid, 5)
    assert_frame_equal(future, result.forecast_value(8))


@pytest.mark.parametrize("name", ["estimated", "level", "given ratio", "bayesian"])
def test_projected_accounts_give_the_values_that_appending_them_would(name):
    data = MODELS[name][1]
    result, later = build(name, data[:-3]).fit(), data[-3:]
    projected = result.forecast_value(3, later["book"], later["dividend"])
    appended = result.append(later["book"], later["dividend"]).value().iloc[-3:]
    assert_allclose(projected["estimate"], appended["estimate"], rtol=1e-3)
    assert_allclose(projected, appended, rtol=0.02)


def test_a_future_benchmark_moves_the_value_and_narrows_its_band():
    result, last = fitted("state space"), MOVING["peers"].iloc[-1]
    unknown, flat, doubled = (
        result.forecast_value(4, MOVING["book"].iloc[-1], benchmark=peers)
        for peers in (None, last, 2 * last)
    )
    assert_allclose(flat["estimate"], unknown["estimate"])
    assert (flat["upper"] < unknown["upper"]).all()
    assert_allclose(doubled, 2 * flat, rtol=0.03)


def test_a_filtered_value_ignores_later_anchors_and_statements():
    dynamics = rrr_sm.PriceToBookDynamics(0.95, 0.12, 0.85, 0.9, 0.5)
    data = moving_ratio(40, 2, payout=0.04, every=15)
    model = partial(STATE_SPACE, dynamics=dynamics)
    whole = model(data["book"], data["dividend"], price_to_book=data["anchor"]).fit()
    for rows in (10, 29):
        early = data[:rows]
        known = model(early["book"], early["dividend"], price_to_book=early["anchor"]).smooth(
            whole.params
        )
        assert_allclose(
            whole.value(filtered=True).iloc[rows - 1, 0], known.value().iloc[-1, 0], rtol=1e-4
        )


@every_model
def test_append_is_filtering_the_whole_sample(name):
    data = MODELS[name][1]
    with collect_warnings():  # with exog, the regimes are thin
        result, refitted = (build(name, rows, exog="x").fit() for rows in (data[:-4], data))
    longer = result.append(**tables(name, data[-4:], exog="x"))
    assert_allclose(longer.params, result.params)
    whole = build(name, exog="x")
    assert_allclose(longer.forecast(1, [0.5]), whole.smooth(result.params).forecast(1, [0.5]))
    assert_allclose(
        result.append(**tables(name, data[-4:], exog="x"), refit=True).llf,
        refitted.llf,
        atol=1e-5,
    )
    for rows, fault in ((slice(-3, None), "gap"), (slice(-5, None), "overlap")):
        with pytest.raises(rrr_sm.InputError, match=fault):
            result.append(**tables(name, data[rows], exog="x"))


@main_models
def test_a_first_dividend_can_be_appended(name):
    cls, data = MODELS[name][:2]
    result, later = cls(data["book"][:-8]).fit(), data[-8:]
    with collect_warnings():
        assert result.append(later["book"], later["dividend"], refit=True).nobs == 47
    if cls is not STATE_SPACE:
        with pytest.raises(rrr_sm.InputError, match="refit=True"):
            result.append(later["book"], later["dividend"])


@every_model
def test_saving_and_pickling_keep_every_number(name, tmp_path):
    result = fitted(name)
    result.save(tmp_path / "fit.rrr")
    for again in (rrr_sm.load(tmp_path / "fit.rrr"), pickle.loads(pickle.dumps(result))):
        assert_allclose(again.value(), result.value(), rtol=1e-9)
        assert_allclose(again.forecast(3), result.forecast(3), rtol=1e-9)
        assert_allclose(again.model.loglike(again.params), result.llf)
        assert again.summary().as_text() == result.summary().as_text()


def test_formulas_survive_in_a_new_process(tmp_path):
    expected, future = [], {"x": 0.3, "g": "b"}
    for name in ("state space", "given ratio", "bayesian"):
        cls, data, columns, settings = MODELS[name]
        data = data.assign(g=np.resize(["a", "b", "b"], 48))
        model = cls.from_formula(
            "book ~ center(x) + C(g)", data, dividends="dividend", **columns, **settings
        )
        result = model.fit()
        result.save(tmp_path / f"{len(expected)}.rrr")
        expected.append(result.forecast_value(1, exog=future).iloc[0, 0])
        with pytest.raises(rrr_sm.InputError, match="'z'"):
            result.forecast(1, {"x": 0.3, "g": "z"})
    code = (
        "import rrr_sm\nfor i in range(3):\n"
        f"    result = rrr_sm.load(f'{tmp_path.as_posix()}/{{i}}.rrr')\n"
        f"    print(result.forecast_value(1, exog={future}).iloc[0, 0])"
    )
    printed = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    assert_allclose(list(map(float, printed.stdout.split())), expected)


@main_models
def test_several_companies_have_rows_by_company_and_date(name):
    cls, own, columns, settings = MODELS[name]
    other = moving_ratio(48, 5) if cls is STATE_SPACE else constant_ratio(48, 5)
    data = side_by_side(A=own, B=other)
    result = build(name, data).fit()
    assert list(result.value().index[[0, -1]]) == [("A", own.index[0]), ("B", own.index[-1])]
    assert_allclose(
        result.value().loc["A", "estimate"], build(name).fit().value()["estimate"], rtol=0.15
    )
    books = data["book"].iloc[-2:].reset_index(drop=True)
    assert_frame_equal(result.forecast_value(2, books), result.forecast_value(2, books[["B", "A"]]))
    assert result.forecast_value(2).shape == (4, 3)
    flat = data.set_axis([f"{column}_{company}" for column, company in data.columns], axis=1)
    pairs = {key: [f"{c}_A", f"{c}_B"] for key, c in ({"dividends": "dividend"} | columns).items()}
    assert_allclose(
        cls.from_formula("book_A + book_B ~ 1", flat, **pairs, **settings).fit().llf, result.llf
    )


@main_models
def test_the_summary_leads_with_the_value_and_the_rate(name):
    result = fitted(name)
    text = result.summary().as_text()
    assert (
        text.index("Value of equity at 2001Q4")
        < text.index("Required return")
        < text.index("Parameters")
    )
    assert f"{result.price_to_book()['estimate'].iloc[-1]:#.4g}" in text
    assert "rests on" in " ".join(text.split())
    assert "book.const" in summary_col([result]).as_text()


def test_the_plot_shows_value_band_and_anchors():
    result = fitted("state space")
    value, _ = result.plot().axes
    lines = {line.get_label(): line.get_ydata() for line in value.lines}
    assert_allclose(lines["estimate"], result.value()["estimate"])
    assert_allclose(lines["anchor"], MOVING["anchor"] * MOVING["book"])
    assert value.collections[0].get_label() == "95% band"
    plt.close("all")


@main_models
def test_every_public_method_works_or_says_why_not(name, tmp_path):
    data = MODELS[name][1]
    result = build(name, data[:-1]).fit()
    params, first = result.params, result.params.index[0]
    result.save(tmp_path / "fit.rrr")
    given = {
        "params": params,
        "constrained": params,
        "unconstrained": np.ones(len(params)),
        "nsimulations": 2,
        "r_matrix": np.eye(1, len(params)),
        "path": tmp_path / "fit.rrr",
        "criteria": "aic",
        "draws": 2,
        "model": result.model,
        "formula": "book ~ 1",
        "data": data,
        "book_value": data["book"],
    }
    special = {
        "append": tables(name, data[-1:]),
        "make_params": {
            "coefs": np.zeros((2, 1, 2)),
            "covariances": [1, 1],
            "transition_matrix": np.eye(2),
        },
        "report": {"path": tmp_path / "fit.html"},
        "t_test": {"r_matrix": f"{first} = 0"},
    }
    refused = set()
    for owner in (result, result.model):
        for attribute in (each for each in dir(owner) if not each.startswith("_")):
            try:
                with collect_warnings():
                    member = getattr(owner, attribute)
                    if inspect.ismethod(member):
                        needed = [
                            key
                            for key, p in inspect.signature(member).parameters.items()
                            if p.default is p.empty and p.kind is p.POSITIONAL_OR_KEYWORD
                        ]
                        member(**special.get(attribute) or {key: given[key] for key in needed})
            except (NotImplementedError, rrr_sm.InputError) as error:
                refused.add((attribute, "because" in str(error) or "needs" in str(error)))
    plt.close("all")
    expected = {"remove_data", "t_test_pairwise"} | {
        "state space": {
            "news",
            "extend",
            "get_prediction",
            "get_smoothed_decomposition",
            "fix_params",
            "fit_constrained",
            "initialize_known",
            "initialize_stationary",
            "initialize_approximate_diffuse",
        },
        "switching": {"variance_conf_int"},
        "bayesian": set(),
    }[name]
    assert refused == {(attribute, True) for attribute in expected}


def test_state_space_tables_and_responses():
    result = fitted("state space")
    assert_allclose(result.states.smoothed, result.smoothed_state.T)
    assert list(result.states.smoothed.columns) == ["ratio", "ratio.L1", "ratio.mean", "profit"]
    assert_allclose(
        result.impulse_responses(3)["book"], result.model.dynamics.persistence ** np.arange(4)
    )
    assert_allclose(result.llf_obs.sum(), result.llf)
    again = result.apply(**tables("state space", MOVING, economic="inflation"))
    assert_allclose(again.value(), result.value(), rtol=1e-5)
    assert isinstance(result.test_serial_correlation(), pd.DataFrame)

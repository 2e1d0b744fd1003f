"""Accounts and anchors as users bring them."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import DataWarning, InputError
from rrr_sm import PrivateCompanyStateSpace as StateSpace
from rrr_sm.core.errors import collect_warnings
from tests.private.simulate import PLAIN, constant_ratio

DATA = rrr_sm.datasets.private_company()
BOOK, PAID, ANCHORS = DATA["book_value"].rename("Acme"), DATA["dividend"], DATA["price_to_book"]
NOISE = pd.DataFrame(np.random.default_rng(0).standard_normal((61, 3)), DATA.index, list("xyz"))
YEARS = pd.Series(
    [100.0, 108, 113, 125, 131, 144], pd.to_datetime([f"{y}-12-31" for y in range(2018, 2024)])
)


@pytest.fixture(params=["state space", "switching", "bayesian"])
def model(request):
    cls, settings = {
        "state space": (StateSpace, {}),
        "switching": (rrr_sm.PrivateCompanyMarkovSwitching, {"price_to_book": 2}),
        "bayesian": (rrr_sm.PrivateCompanyBVAR, {"price_to_book": 2, "price_to_book_sd": 0.2}),
    }[request.param]
    return lambda book=BOOK, paid=PAID, **options: cls(book, paid, **settings | options)


def changed(series, row, value):
    series = series.astype(object if isinstance(value, str) else float)
    series.iloc[row] = value
    return series


def test_the_example_company_is_labelled_and_has_a_few_known_ratios():
    assert list(DATA.columns) == ["book_value", "dividend", "price_to_book", "benchmark"]
    assert DATA.attrs["simulated"]
    assert ANCHORS.count() == 3


@pytest.mark.parametrize("value", [0, -3.5, np.inf, "n.a."])
def test_a_bad_book_value_is_named(model, value):
    with pytest.raises(InputError, match=f"{value}.*Acme.*2010-12-31"):
        model(changed(BOOK, 4, value))


def test_order_and_identical_rows_change_nothing_and_a_conflict_is_refused(model):
    rows = np.random.default_rng(0).permutation(np.r_[:61, 7])
    assert_allclose(model(BOOK.iloc[rows], PAID[::-1]).fit().value(), model().fit().value())
    with pytest.raises(InputError, match="2011-09-30"):
        model(pd.concat([BOOK, 2 * BOOK.iloc[[7]]]))


def test_an_absent_quarter_is_a_gap(model):
    book, paid = (series.drop(DATA.index[20]) for series in (BOOK, PAID))
    with pytest.warns(DataWarning, match="2014-12-31") as caught:
        result = model(book, paid).fit()
    assert len(caught) == 1
    assert result.nobs == 58
    assert list(result.value().index[result.value()["estimate"].isna()]) == [DATA.index[20]]
    assert result.price_to_book().notna().all(axis=None)
    with pytest.raises(InputError, match=r"Acme.*2014-12-31"):
        model(book, paid, missing="raise")


def test_incomplete_ends_are_trimmed(model):
    result = model(changed(changed(BOOK, 0, np.nan), -1, np.nan)).fit()
    assert_allclose(result.value(), model(BOOK[1:-1], PAID[1:-1]).fit().value())


def test_dividends_may_come_on_their_own_dates(model):
    own = PAID.dropna().set_axis(DATA.index[1:] - pd.Timedelta(days=20))
    assert_allclose(model(paid=own).fit().llf, model().fit().llf)


def test_suspicious_dividends_get_a_warning(model):
    with pytest.warns(DataWarning, match="negative"):
        model(paid=-PAID)
    with pytest.warns(DataWarning, match="one unit"):
        model(paid=1000 * PAID)


@pytest.mark.parametrize("scale", [1e-4, 1e6])
def test_units_change_only_the_units_of_the_answer(model, scale):
    base, scaled = (
        model(BOOK * s, PAID * s, exog=NOISE["x"] * s, economic=NOISE[["y", "z"]] * [s, 1]).fit()
        for s in (1, scale)
    )
    assert_allclose(scaled.value() / scale, base.value(), rtol=1e-4)
    assert_allclose(scaled.required_return(), base.required_return(), rtol=1e-4)
    assert_allclose(scaled.tvalues, base.tvalues, atol=1e-3)


def test_degenerate_columns_are_named(model):
    with pytest.raises(InputError, match="collinear"):
        model(exog=NOISE.assign(w=NOISE["x"] + NOISE["y"]))
    with pytest.raises(InputError, match='trend="n"'):
        model(exog=NOISE.assign(one=1.0))
    with pytest.raises(InputError, match="'flat' is constant"):
        model(economic=pd.Series(1.0, DATA.index, name="flat"))
    with pytest.raises(InputError, match="'Acme', 'Copy'"):
        model(pd.concat([BOOK, BOOK.rename("Copy")], axis=1), None).fit()


def test_random_walks_may_be_economic_variables(model):
    with collect_warnings():  # some posterior draws are not stable
        result = model(economic=4 + 0.02 * NOISE[["x", "y"]].cumsum()).fit()
        assert np.isfinite(result.required_return(horizon=4)).all(axis=None)


def test_future_data_are_checked(model):
    result, future = model(exog=NOISE[["x", "y"]]).fit(), pd.DataFrame({"x": [1, 2], "y": [0, 3]})
    assert_allclose(
        result.forecast_value(2, exog=future[["y", "x"]]), result.forecast_value(2, exog=future)
    )
    for exog in (None, future[:1], pd.concat([future] * 2, ignore_index=True)):
        with pytest.raises(InputError, match=r"\(2, 2\)"):
            result.forecast_value(2, exog=exog)
    for options, message in [
        ({"book_value": [1, 2, 3]}, r"\(2, 1\)"),
        ({"book_value": [150, -1]}, "above zero"),
        ({"dividends": [1, np.nan]}, "missing"),
        ({"book_value": BOOK[:2]}, "shares no row label"),
        ({"benchmark": 2}, "has none"),
    ]:
        with pytest.raises(InputError, match=message):
            result.forecast_value(2, exog=future, **options)


def test_limits_are_refused_before_allocating(model):
    with pytest.raises(InputError, match="GB"):
        model().fit().forecast_value(100_000)


def test_dividends_that_use_up_the_equity_give_no_negative_value(model):
    with pytest.warns(rrr_sm.IdentificationWarning, match="used up"):
        future = model().fit().forecast_value(6, dividends=150)
    assert future.iloc[-1].isna().all()
    assert not (future <= 0).any(axis=None)


@pytest.mark.parametrize("name", ["<b>A&B</b>", "$x$"])
def test_names_stay_text(model, name):
    result = model(BOOK.rename(name)).fit()
    assert "<b>" not in result.summary().as_html()
    assert "$x$" not in result.summary().as_latex() + result.plot().axes[0].get_title("left")
    pytest.importorskip("matplotlib.pyplot").close("all")


def test_arrays_work_and_need_a_frequency_only_for_annual_rates(model):
    with collect_warnings():
        result = model(BOOK.to_numpy(), PAID.to_numpy()).fit()
    assert_allclose(result.value(), model().fit().value())
    with pytest.raises(InputError, match="periods_per_year"):
        result.required_return()


def test_statements_numbered_by_year_are_annual():
    book = pd.Series([10, 11, 12.5, 13, 15, 16.2], range(2018, 2024))
    by_number, by_period = (
        rrr_sm.PrivateCompanyMarkovSwitching(data).fit().required_return()
        for data in (book, book.set_axis(pd.period_range("2018", periods=6, freq="Y")))
    )
    pd.testing.assert_frame_equal(by_number, by_period)


def test_listed_dynamics_warn_when_they_must_guess_the_frequency():
    with pytest.warns(DataWarning, match="periods_per_year"):
        StateSpace(YEARS.to_numpy())


def test_six_annual_statements_and_one_anchor_give_an_answer():
    result = StateSpace(YEARS, 0.03 * YEARS, price_to_book={"2021-11-15": 3.0}).fit()
    band = result.price_to_book()
    assert_allclose(band.loc["2021-12-31", "estimate"], 3, rtol=0.01)
    assert np.isfinite(band).all(axis=None)
    assert 0.03 < result.required_return()["estimate"].item() < 0.15
    assert result.required_return()["std_err"].item() > 0.03
    assert "2021-12-31" in result.summary().as_text()


def test_perfectly_smooth_accounts_give_an_answer():
    book = pd.Series(100 * 1.1 ** np.arange(6), YEARS.index)
    result = StateSpace(book, price_to_book={YEARS.index[2]: 2.9}).fit()
    assert_allclose(result.required_return()["estimate"], 0.1, atol=0.005)


@pytest.mark.parametrize(
    ("statements", "label", "row"),
    [
        (YEARS.index, pd.Timestamp("2020-06-20"), 1),
        (YEARS.index, pd.Timestamp("2020-07-10", tz="UTC"), 2),
        (YEARS.index, 2020, 2),
        (YEARS.index, pd.Period("2020Q1"), 1),
        (YEARS.index - pd.offsets.MonthEnd(9), 2020, 2),
        (YEARS.index.to_period("Y"), "2018-03-01", 0),
        (YEARS.index.year, "2021-10-01", 3),
        (YEARS.index.year, 2023, 5),
    ],
)
def test_an_anchor_goes_to_the_nearer_statement(statements, label, row):
    model = StateSpace(YEARS.set_axis(statements), price_to_book={label: 5.0}, periods_per_year=1)
    assert list(np.flatnonzero(np.isfinite(model.endog[:, -1]))) == [row]


def test_anchors_may_be_sparse_or_among_nan_or_in_an_array():
    forms = (ANCHORS, ANCHORS.dropna()[::-1], ANCHORS.to_numpy(), ANCHORS.dropna().to_dict())
    assert np.ptp([StateSpace(BOOK, price_to_book=each).fit().llf for each in forms]) == 0


def test_two_anchors_at_one_statement_are_averaged_with_a_warning():
    with pytest.warns(DataWarning, match="2020-12-31"):
        model = StateSpace(YEARS, price_to_book={"2020-11-01": 2.0, "2021-02-01": 8.0})
    assert_allclose(model.endog[2, -1], np.log(4))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"price_to_book": {"2015-03-31": 0}}, "0.0 .*2015-03-31.* not above zero"),
        ({"price_to_book": {"2015-03-31": -2}}, "-2.0 .*2015-03-31"),
        ({"price_to_book": {"2035-01-15": 2}}, "2035-01-15 lies outside"),
        ({"price_to_book": {"2001-01-15": 2}}, "2001-01-15 lies outside"),
        ({"price_to_book": 2.5}, "needs dates"),
        ({"price_to_book": pd.Series([2.5])}, "same kind of index"),
        ({"benchmark": -DATA["benchmark"]}, "not above zero"),
        ({"benchmark": DATA["benchmark"][3:], "missing": "raise"}, "2009-12-31 is missing"),
        ({"anchor_sd": -1}, "anchor_sd"),
        ({"dynamics": "peers"}, "PriceToBookDynamics"),
        ({"state_order": 2}, "state_order=1"),
        ({"dividends": PAID, "form": "level"}, 'dynamics="estimate"'),
        ({"form": "level", "dynamics": "estimate"}, "payers only, and Acme"),
        ({"trend": "n"}, "zero by assumption"),
    ],
)
def test_bad_state_space_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        StateSpace(BOOK, **options)


@pytest.mark.parametrize("cls", [rrr_sm.PrivateCompanyMarkovSwitching, rrr_sm.PrivateCompanyBVAR])
@pytest.mark.parametrize("ratio", [0, -1, "high", ANCHORS, [1, 2]])
def test_a_constant_ratio_must_be_a_positive_number(cls, ratio):
    with pytest.raises(InputError, match="price_to_book must"):
        cls(BOOK, PAID, price_to_book=ratio)


def test_a_value_given_as_a_ratio_gets_a_warning():
    with pytest.warns(DataWarning, match="more like a value"):
        StateSpace(YEARS, price_to_book={"2020-12-31": 350})


def test_a_benchmark_is_matched_by_period_and_its_gaps_cost_no_statement():
    peers, plain = DATA["benchmark"], StateSpace(BOOK, benchmark=DATA["benchmark"]).fit()
    for other in (peers.to_period("Q"), peers.asfreq("D").bfill()):
        assert_allclose(StateSpace(BOOK, benchmark=other).fit().value(), plain.value())
    with pytest.warns(DataWarning, match="benchmark has no value for 4"):
        assert len(StateSpace(BOOK, benchmark=peers[4:]).fit().value()) == 61


@pytest.mark.parametrize("multiple", [0.5, 3, 20])
def test_capital_raised_adds_its_amount_to_the_value(multiple):
    book = constant_ratio(20, 0, payout=0, noise=0.005)["book"][:11]
    raised, anchor = pd.Series(0.0, book.index), {book.index[9]: 3.0}
    raised.iloc[-1] = multiple * book.iloc[9]
    before = StateSpace(book, price_to_book=anchor).fit()
    after = StateSpace(book + raised, -raised, price_to_book=anchor).fit()
    expected = before.value().iloc[-1, 0] + raised.iloc[-1]
    assert_allclose(after.value().iloc[-1, 0], expected, rtol=0.03)
    assert_allclose(
        after.required_return().iloc[0, 0], before.required_return().iloc[0, 0], atol=0.01
    )
    planned = StateSpace(book[:-1], price_to_book=anchor).fit()
    assert_allclose(
        planned.forecast_value(1, (book + raised)[-1:], -raised[-1:]).iloc[0, 0],
        expected,
        rtol=0.03,
    )


def test_estimated_dynamics_warn_of_what_they_cannot_identify():
    with pytest.warns(rrr_sm.IdentificationWarning, match="price_to_book="):
        result = StateSpace(BOOK[:30], dynamics="estimate").fit(tol=1e-3)
    with pytest.warns(rrr_sm.IdentificationWarning):
        assert result.value().isna().all(axis=None)
    result = StateSpace(BOOK, PAID, price_to_book=ANCHORS, dynamics="estimate").fit()
    with pytest.warns(rrr_sm.IdentificationWarning, match="too narrow"):
        result.value()


def test_the_level_form_shows_no_negative_ratio():
    result = StateSpace(BOOK, PAID, price_to_book=ANCHORS, dynamics="estimate", form="level").fit()
    with pytest.warns(rrr_sm.IdentificationWarning) as caught:
        band = result.price_to_book(filtered=True)
    assert any("NaN" in str(each.message) for each in caught)
    assert band["lower"].isna().any()
    assert not (band <= 0).any(axis=None)


def test_known_dynamics_keep_their_stationary_variance_at_another_frequency():
    annual = StateSpace(YEARS, dynamics=PLAIN).dynamics
    assert_allclose(annual.persistence, 0.95**4)
    assert_allclose(annual.volatility**2, 0.12**2 * sum(0.95 ** (2 * lag) for lag in range(4)))


@pytest.mark.parametrize("name", ["const", "trend", "sigma2", "payout", "L1.y", "ratio", 0])
def test_a_name_changes_no_number(model, name):
    named, plain = (
        model(exog=(NOISE["x"] + 3).rename(each), economic=NOISE["y"], trend="n").fit()
        for each in (name, "x")
    )
    assert_allclose(named.params, plain.params)
    assert_allclose(named.value(), plain.value())
    assert_allclose(named.model.loglike(named.params), plain.llf)


@pytest.mark.parametrize(
    "raised", [[0, 0, 5, 0, 0, 0], [0, 4, 0, 5, 0, 6], [0, 1, 9, 2, 20, 3], [0, 40, 45, 50, 55, 60]]
)
def test_a_non_payers_share_issues_are_no_sign_error(model, raised):
    with collect_warnings() as caught:
        model(YEARS, -pd.Series(raised, YEARS.index))
    assert caught == []


def test_one_number_is_a_benchmark_that_stays(tmp_path):
    one, flat = (
        StateSpace(BOOK[:-1], PAID[:-1], benchmark=peers).fit()
        for peers in (1, pd.Series(1.0, BOOK.index))
    )
    assert_allclose(one.value(), flat.value())
    assert one.price_to_book()["estimate"].between(0.7, 1.4).all()
    one.save(tmp_path / "fit.rrr")
    longer = rrr_sm.load(tmp_path / "fit.rrr").append(BOOK[-1:], PAID[-1:])
    whole = StateSpace(BOOK, PAID, benchmark=1).smooth(one.params)
    assert_allclose(longer.value(), whole.value())
    assert "held at 1," in " ".join(longer.summary().as_text().split())
    for bad in (0, np.nan, np.inf):
        with pytest.raises(InputError, match="benchmark"):
            StateSpace(BOOK, benchmark=bad)


def test_the_summary_says_that_earnings_are_ignored():
    text = " ".join(StateSpace(YEARS).fit().summary().as_text().split())
    assert "ignores earnings" in text
    assert "PrivateCompanyValuation" in text

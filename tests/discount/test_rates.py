"""The forward rate of every kind of company, against the formulas worked in plain Python."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import rrr_sm
from rrr_sm import cost_of_equity
from tests.discount import oracle
from tests.discount.oracle import company, figures, found, words

KINDS = {
    "ordinary": {},
    "non-payer": {"dividend": 0},
    "loss-maker": {"price": 15, "earnings": -1, "dividend": 0.2},
    "negative book": {"book": -8},
    "losses and negative book": {"book": -8, "earnings": -2, "dividend": 0},
    "very profitable": {"book": 3},
    "pays more than it earns": {"earnings": 0.8, "dividend": 3},
}
YIELDS = pd.Series(np.linspace(0.05, 0.01, 120), pd.date_range("2012-01", periods=120, freq="MS"))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("freq", "per_year"), [("YE", 1), ("6ME", 2), ("QE", 4)])
def test_every_kind_of_company_at_every_frequency(kind, freq, per_year):
    data = company(**KINDS[kind], freq=freq)
    expected = oracle.rates(figures(data, per_year), 0.04)
    assert_allclose(found(cost_of_equity(**data, riskless=0.04)), expected, rtol=1e-10)


@pytest.mark.parametrize(
    "assumed",
    [
        {"riskless": -0.005},
        {"riskless": 0},
        {"riskless": 0.25, "long_run_roe": 0.45},
        {"riskless": 0.03, "beta": 1.4, "premium": 0.06, "extra_premium": 0.02},
        {"riskless": 0.03, "fade_years": 1},
        {"riskless": 0.03, "fade_years": 40, "long_run_roe": 0.1},
    ],
    ids=str,
)
def test_each_assumption_enters_as_stated(assumed):
    data = company()
    expected = oracle.rates(figures(data), **assumed)
    assert_allclose(found(cost_of_equity(**data, **assumed)), expected, rtol=1e-10)


def test_pepsico_at_the_end_of_2017():
    dates = pd.date_range("2012-12-31", periods=6, freq="YE")
    result = cost_of_equity(
        pd.Series(113.38, dates[-1:]),
        pd.Series(3.2, dates[1:]),
        book_values=pd.Series([14.6165, 12.6165, 11.6165, 10.6165, 8.6165, 7.78], dates),
        earnings=pd.Series(4.0505, dates[1:]),
        riskless=0.0237,
    )
    rates = result.methods.iloc[0][["fading", "lasting", "forward"]]
    assert_allclose(rates, [0.03237, 0.05597, 0.05894], atol=1e-5)


@pytest.mark.filterwarnings("ignore::rrr_sm.DataWarning")
def test_a_solved_rate_reprices_the_share():
    rng = np.random.default_rng(0)
    drawn = np.exp(rng.normal([4, 3, 1, 0], [1.5, 0.7, 1, 1], (150, 4)))
    companies = {i: company(*row, seed=i) for i, row in enumerate(drawn)}
    fading = cost_of_equity(**oracle.panel(companies), riskless=0.03).methods["fading"]
    assert fading.count() > 140
    for name, rate in fading.items():
        price, *accounts = figures(companies[name])
        if np.isnan(rate):
            assert oracle.fading_value(1, *accounts, 0.03) > price
        else:
            assert_allclose(oracle.fading_value(rate, *accounts, 0.03), price, rtol=1e-9)


def test_a_company_in_its_steady_state_has_gordons_rate():
    dates = pd.date_range("2016-12-31", periods=6, freq="YE")
    book = pd.Series(20 * 1.03 ** np.arange(-5, 1), dates)
    earnings, next_dividend = 0.15 * book.shift().dropna(), 0.8 * 0.15 * 20
    result = cost_of_equity(
        pd.Series(50.0, dates[-1:]),
        pd.Series(next_dividend, dates[1:]),
        book_values=book,
        earnings=earnings,
        riskless=0.03,
    )
    assert_allclose(result.methods["fading"], 0.03 + next_dividend / 50)


def test_units_change_nothing_even_beside_a_company_in_other_units():
    data = company(freq="QE")
    units = {"tiny": 1e-6, "plain": 1, "huge": 1e13}
    scaled = {name: {k: v * unit for k, v in data.items()} for name, unit in units.items()}
    rates = cost_of_equity(**oracle.panel(scaled), riskless=YIELDS).by_date
    assert_allclose(rates[["tiny", "huge"]], rates[["plain", "plain"]], rtol=1e-11)


def ragged():
    """Companies with other calendars, spans and gaps."""
    companies = {
        name: company(**kind, freq=("QE", "YE", "6ME")[i % 3], years=8 - i % 3, seed=i)
        for i, (name, kind) in enumerate(KINDS.items())
    }
    for i, data in enumerate(companies.values()):
        data.update({k: v.shift(-70 * i, "D") for k, v in data.items()})
    companies["ordinary"]["earnings"].iloc[[0, 1, 2, 3, 4, 5, 20]] = np.nan
    companies["negative book"]["dividends"].iloc[14:19] = 0
    companies["non-payer"]["book_values"].iloc[3] = np.nan
    return companies


@pytest.mark.filterwarnings("ignore:.*fewer than three years")
def test_no_dates_rate_depends_on_later_data():
    tables = oracle.panel(ragged())
    whole = cost_of_equity(**tables, riskless=YIELDS).by_date
    for date in whole.index[::5]:
        known = {name: table[:date] for name, table in tables.items()}
        then = cost_of_equity(**known, riskless=YIELDS[:date]).methods["forward"]
        assert_allclose(then[whole.loc[date].notna()], whole.loc[date].dropna(), rtol=1e-11)


def test_by_date_uses_each_dates_statements_and_yield():
    data = company(years=9)
    rates = cost_of_equity(**data, riskless=YIELDS).by_date
    assert rates.index.equals(data["prices"].index)
    for date in rates.index[5:]:
        known = figures({name: item[:date] for name, item in data.items()})
        assert_allclose(rates[date], oracle.rates(known, YIELDS[:date].iloc[-1])[3])


@pytest.mark.parametrize("group_size", [40, 25_000])
def test_each_company_of_an_unbalanced_panel_is_as_if_alone(group_size, monkeypatch):
    monkeypatch.setattr("rrr_sm.discount.companies._GROUP_SIZE", group_size)
    companies = ragged()
    tables = oracle.panel(companies)
    tables["earnings"] = tables["earnings"].iloc[::-1, ::-1]
    beta = {name: 0.8 + i / 10 for i, name in enumerate(sorted(companies))}
    together = cost_of_equity(**tables, riskless=YIELDS, beta=beta)
    for row, (name, data) in enumerate(companies.items()):
        alone = cost_of_equity(**data, riskless=YIELDS, beta=beta[name])
        assert_allclose(found(together, row), found(alone), rtol=1e-11)
        assert_allclose(together.by_date[name].dropna(), alone.by_date, rtol=1e-11)


@pytest.mark.parametrize(
    ("changes", "sentence"),
    [
        (KINDS["loss-maker"], "no lasting rate, because the mean earnings are not above zero"),
        (KINDS["negative book"], "no fading rate, because the book value is not above zero"),
        (KINDS["losses and negative book"], "rests on the CAPM alone"),
        (KINDS["very profitable"], "held between 0 and 60%"),
    ],
)
def test_the_summary_says_why_a_method_is_missing_or_limited(changes, sentence):
    assert sentence in words(cost_of_equity(**company(**changes), riskless=0.04))
    assert sentence not in words(cost_of_equity(**company(), riskless=0.04))


def test_a_company_with_prices_only_gets_the_capm():
    prices = rrr_sm.datasets.three_companies()
    result = cost_of_equity(prices, riskless=0.04, beta=[0.6, 0.8, 1.5])
    assert_allclose(result.required_return()["estimate"], [0.07, 0.08, 0.115])
    assert result.methods[["fading", "lasting", "history"]].isna().all(axis=None)
    assert result.by_date.shape == prices.shape
    assert "because no book values or earnings were given" in words(result)


def test_a_private_company_gets_the_capm_and_a_band_wider_than_a_listed_ones():
    result = cost_of_equity(riskless=YIELDS, beta=1.2, extra_premium=0.02)
    listed = cost_of_equity(**company(), riskless=YIELDS)
    assert_allclose(result.required_return()["estimate"], 0.01 + 0.06 + 0.02)
    assert found(result)[4] > found(listed)[4]
    assert result.by_date.empty
    assert "because no price was given" in words(result)


def test_private_companies_are_named_by_their_betas():
    result = cost_of_equity(riskless=0.04, beta={"Acme": 1.2, "Bolt": 0.8})
    assert result.required_return()["estimate"].to_dict() == pytest.approx(
        {"Acme": 0.1, "Bolt": 0.08}
    )


def test_a_company_without_a_price_stays_in_the_panel():
    tables = oracle.panel({"listed": company(), "private": company()})
    tables["prices"]["private"] = np.nan
    result = cost_of_equity(**tables, riskless=0.04)
    assert_allclose(result.methods["forward"], [oracle.rates(figures(company()), 0.04)[3], 0.09])
    assert "for 'private', because no price was given" in words(result)

"""Each mistake that users make gets an error or a warning that names it."""

import re

import numpy as np
import pandas as pd
import pytest

import rrr_sm
from rrr_sm import DataWarning, InputError, cost_of_equity
from tests.discount.oracle import company, panel, words

ACCOUNTS = "dividends", "book_values", "earnings"
MONTHS = pd.date_range("2014-01-31", "2021-12-31", freq="ME")


def scaled(data, items, factor, until="2100"):
    return data | {k: data[k].mask(data[k].index <= until, data[k] * factor) for k in items}


@pytest.mark.parametrize(
    ("assumed", "message"),
    [
        ({"riskless": 4.2}, "riskless is 4.2.*not a percentage"),
        ({"riskless": pd.Series(4.2, MONTHS)}, "riskless is 4.2.*not a percentage"),
        ({"riskless": -0.4}, "not a percentage"),
        ({"riskless": np.nan}, "riskless is missing"),
        ({"riskless": [0.04, 0.05]}, "one number, or one Series"),
        ({"riskless": pd.Series({pd.Timestamp("2030"): 0.04})}, "starts after the last price"),
        ({"premium": 5}, "premium is 5.*not a percentage"),
        ({"extra_premium": 2}, "extra_premium is 2.*not a percentage"),
        ({"past_riskless": 4.3}, "past_riskless is 4.3.*not a percentage"),
        ({"long_run_roe": 15}, "long_run_roe is 15.*not a percentage"),
        ({"beta": 120}, "beta is 120"),
        ({"beta": pd.Series(1.0, MONTHS)}, "beta is indexed by date"),
        ({"fade_years": 0}, "fade_years"),
        ({"fade_years": 2.5}, "fade_years"),
        ({"fade_years": 10**6}, "100 years or fewer"),
        ({"prices": 60}, "prices must be indexed by date"),
        ({"earnings": [1, 2, 3]}, "earnings must be indexed by date"),
        ({"prices": -company()["prices"]}, "not above zero"),
        ({"prices": company()["prices"] * np.nan}, "holds no value"),
        ({"earnings": company()["earnings"].resample("D").ffill()}, "do not fill it forward"),
        ({"prices": rrr_sm.datasets.three_companies_accounts()}, "carries its own dividends"),
    ],
)
def test_an_argument_that_cannot_be_right_is_refused(assumed, message):
    with pytest.raises(InputError, match=message):
        cost_of_equity(**company() | {"riskless": 0.04} | assumed)


@pytest.mark.parametrize("data", [company(), {}], ids=["listed", "private"])
def test_a_yield_of_less_than_one_percent_given_in_percent(data):
    with pytest.warns(DataWarning, match="If riskless is a percentage"):
        cost_of_equity(**data, riskless=0.7)


def test_high_inflation_needs_a_higher_return_on_equity():
    cost_of_equity(**company(), riskless=0.09)
    with pytest.warns(DataWarning, match="near long_run_roe.*raise long_run_roe"):
        cost_of_equity(**company(), riskless=0.1)
    with pytest.warns(DataWarning, match="no rate is implied.*raise long_run_roe"):
        result = cost_of_equity(**company(), riskless=0.15)
    assert result.methods["forward"].item() == pytest.approx(0.2)
    assert "because the riskless yield is not below long_run_roe" in words(result)
    for riskless in 0.1, 0.15, 0.3:
        advised = max(riskless + 0.11, 1.7 * riskless)
        result = cost_of_equity(**company(), riskless=riskless, long_run_roe=advised)
        assert result.methods["fading"].item() > riskless


@pytest.mark.parametrize("freq", ["YE", "QE"])
@pytest.mark.parametrize(
    ("items", "factor", "message"),
    [
        (ACCOUNTS, 2600, "totals stand beside a price per share"),
        (["book_values"], 2600, r"too large for the price \(book value"),
        (["earnings"], 2600, r"too large for the price \(yearly earnings"),
        (["prices"], 2600, "total market value beside accounts per share"),
        (["prices"], 100, "price in pence stands beside accounts in pounds"),
        (ACCOUNTS, 100, "pence beside a price in pounds"),
        (["dividends"], 100, r"yearly dividend [\d.]+ times it"),
        (["prices"], 1 / 10, "not adjusted for a split"),
        (["dividends"], -1, "pass -dividends"),
    ],
)
def test_figures_in_different_units(freq, items, factor, message):
    with pytest.warns(DataWarning, match=message):
        result = cost_of_equity(**scaled(company(freq=freq), items, factor), riskless=0.04)
    assert "Warning:" in words(result)


@pytest.mark.parametrize(("freq", "date"), [("YE", "2020-12-31"), ("QE", "2020-03-31")])
@pytest.mark.parametrize("dividend", [0, 1.5])
@pytest.mark.parametrize("ratio", [2, 3, 7, 1 / 10])
def test_accounts_that_were_not_adjusted_for_a_split(freq, date, dividend, ratio):
    data = scaled(company(freq=freq, dividend=dividend), ACCOUNTS, ratio, "2019-12-31")
    with pytest.warns(DataWarning, match=f"on {date}.*split"):
        cost_of_equity(**data, riskless=0.04)


def test_a_split_shows_without_book_values():
    data = scaled(company(), ACCOUNTS, 2, "2019-12-31") | {"book_values": None}
    with pytest.warns(DataWarning, match="2020-12-31.*split"):
        cost_of_equity(**data, riskless=0.04)


def test_a_large_split_shows_in_the_book_value_alone():
    data = company(dividend=0)
    data["earnings"][:] = [1, -1, 2, -2, 0.1, 3, 1]
    with pytest.warns(DataWarning, match="2020-12-31.*split"):
        cost_of_equity(**scaled(data, ACCOUNTS, 5, "2019-12-31"), riskless=0.04)


def test_a_split_after_the_last_statement_shows_in_unadjusted_prices():
    days = pd.bdate_range("2021-12-01", "2022-06-30")
    prices = pd.Series(np.where(days < "2022-04-01", 60.0, 30.0), days)
    with pytest.warns(DataWarning, match="2022-04-01.*split"):
        cost_of_equity(**company() | {"prices": prices}, riskless=0.04)


def test_a_price_that_really_fell_gets_a_note_and_no_warning():
    data = company()
    data["prices"].iloc[-1] = 13
    assert "market may expect less" in words(cost_of_equity(**data, riskless=0.04))
    with pytest.warns(DataWarning, match="so low beside the accounts"):
        cost_of_equity(**data | {"prices": data["prices"][-1:]}, riskless=0.04)


def test_neither_an_old_split_nor_a_real_loss_gets_a_warning():
    old = scaled(company(years=12), ACCOUNTS, 2, "2013-12-31")
    loss = scaled(company(), ["book_values"], 2, "2019-12-31")
    loss["earnings"]["2020-12-31"] = -17
    assert "Warning" not in words(cost_of_equity(**panel({"a": old, "b": loss}), riskless=0.04))


@pytest.mark.parametrize(
    ("date", "message"),
    [("2026-06-30", "years older than the price"), ("2010-06-30", "later than the last price")],
)
def test_statements_far_from_the_price_are_not_used(date, message):
    with pytest.warns(DataWarning, match=message):
        result = cost_of_equity(**company() | {"prices": {date: 60}}, riskless=0.04)
    assert result.methods["forward"].item() == pytest.approx(0.09)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"riskless": pd.Series(0.04, MONTHS[:60])}, "yield is more than a year older"),
        ({"riskless": pd.Series(0.04 * (MONTHS < "2021-10"), MONTHS)}, "zero marks a missing"),
        ({"earnings": company()["earnings"].resample("ME").ffill() / 4}, "a row each month"),
        ({"earnings": company()["earnings"][-2:]}, r"fewer than three years \(2\)"),
        ({"beta": -1}, "below the riskless yield"),
    ],
)
def test_other_inputs_that_may_be_wrong(changes, message):
    with pytest.warns(DataWarning, match=message):
        cost_of_equity(**company() | {"riskless": 0.04} | changes)


def test_one_companys_price_beside_anothers_accounts():
    def labelled(*names):
        return {k: v.rename(name) for (k, v), name in zip(company().items(), names, strict=True)}

    with pytest.warns(DataWarning, match="labelled 'PEP', and the accounts 'JNJ'"):
        cost_of_equity(**labelled("PEP", "JNJ", "JNJ", "JNJ"), riskless=0.04)
    cost_of_equity(**labelled("PEP", "DPS", "BVPS", "EPS"), riskless=0.04)
    cost_of_equity(**labelled("PX_LAST", "JNJ", "JNJ", "JNJ"), riskless=0.04)
    cost_of_equity(**labelled("BP.L", "BP", "BP", "BP"), riskless=0.04)


def test_names_that_do_not_match():
    tables = panel({"A": company(), "B": company()})
    earnings = tables.pop("earnings")
    with pytest.raises(InputError, match="matched by name"):
        cost_of_equity(**tables, earnings=earnings.add_suffix(" Inc"), riskless=0.04)
    with pytest.warns(DataWarning, match="no column for 'B', and has some for 'b'"):
        cost_of_equity(**tables, earnings=earnings.rename(columns={"B": "b"}), riskless=0.04)
    with pytest.warns(DataWarning, match="beta has no value for 'B', so 1 is used"):
        result = cost_of_equity(**tables, riskless=0.04, beta={"A": 2})
    assert list(result.methods["capm"]) == pytest.approx([0.14, 0.09])


def test_a_report_says_which_of_many_companies_a_warning_is_about(tmp_path):
    companies = {f"firm {i}": company(seed=i) for i in range(14)}
    for name in list(companies)[7:]:
        companies[name] = scaled(companies[name], ["prices"], 100)
    with pytest.warns(DataWarning, match=r"\(7 companies\).*figures here are those of 'firm 7'"):
        result = cost_of_equity(**panel(companies), riskless=0.04)
    result.report(tmp_path / "report.html")
    rows = (tmp_path / "report.html").read_text("utf-8").split("<tr")
    named = {re.search(r"firm \d+", row)[0] for row in rows if "accounts too small" in row}
    assert named == set(list(companies)[7:])

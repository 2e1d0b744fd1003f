"""Real downloads, as their users saved them."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import rrr_sm
from rrr_sm import DataWarning, InputError


@pytest.mark.filterwarnings("ignore:.*as it would at a split")
@pytest.mark.parametrize(
    ("name", "rows", "total", "adjusted"),
    [
        ("yahoo_prices_JNJ.csv", 8921, 4.32117, True),
        ("yfinance_history_JNJ.csv", 1254, 0.29514, True),
        ("yfinance_multirow_JNJ.csv", 2913, 0.92863, True),
        ("alphavantage_monthly_adjusted_IBM.csv", 248, 0.58130, True),
        ("nasdaq_AAPL.csv", 20, 0.11880, False),
        ("investing_JNJ.csv", 2037, 0.45420, False),
        ("macrotrends_AAPL.csv", 10899, 7.44869, False),
        ("german_semicolon_DAX.csv", 756, 0.06376, False),
        ("eikon_style_price_history.xlsx", 3629, 0.85415, False),
    ],
)
def test_prices(data_dir, name, rows, total, adjusted):
    with nullcontext() if adjusted else pytest.warns(DataWarning, match="may lack dividends"):
        data = rrr_sm.read_market_data(data_dir / "exports" / name)
    assert data.prices.shape == (rows, 1)
    assert data.prices.index.is_monotonic_increasing
    assert data.prices.index.tz is None
    assert data.log_returns().sum().item() == pytest.approx(total, abs=5e-6)


def test_prices_with_a_file_of_dividends(data_dir):
    prices, paid = (data_dir / f"exports/yfinance_{n}_JNJ.csv" for n in ("multirow", "dividends"))
    data = rrr_sm.read_market_data(prices, dividends=paid)
    assert data.log_returns()["JNJ"].sum() == pytest.approx(0.92846, abs=5e-6)
    quarterly = data.log_returns(freq="Q")["JNJ"]
    assert quarterly.index.equals(pd.period_range("2014Q2", "2025Q2", freq="Q"))
    assert quarterly.mean() == pytest.approx(0.016755, abs=5e-7)


def test_dividends_alone(data_dir):
    data = rrr_sm.read_market_data(data_dir / "exports/yahoo_dividends_SPY.csv")
    assert len(data.dividends) == 109
    assert data.dividends.sum().item() == pytest.approx(64.69251, abs=5e-6)
    with pytest.raises(InputError, match="no prices"):
        data.log_returns()


@pytest.mark.filterwarnings("ignore:.*as it would at a split")
def test_an_index_with_annual_dividends_in_each_month(data_dir):
    path = data_dir / "exports/sp500_shiller.csv"
    with pytest.raises(InputError, match="columns="):
        rrr_sm.read_market_data(path)
    data = rrr_sm.read_market_data(path, columns={"price": "SP500"})
    assert len(data.prices) == 1866
    with pytest.warns(DataWarning, match="implausible"):
        data.log_returns()


@pytest.mark.filterwarnings("ignore:.*as it would at a split")
@pytest.mark.parametrize(
    ("name", "company"),
    [("price_dividend_quarterly.csv", "ticker"), ("firms_quarterly.csv", "firm")],
)
def test_a_row_per_company_and_date(data_dir, name, company):
    rows = pd.read_csv(data_dir / name)
    expected = np.log((rows.price + rows.dividend) / rows.groupby(company).price.shift())
    returns = rrr_sm.read_market_data(data_dir / name).log_returns()
    assert returns.index.freqstr == "Q-DEC"
    for firm, own in expected.groupby(rows[company]):
        np.testing.assert_allclose(returns[firm].dropna(), own.dropna(), atol=1e-14)


@pytest.mark.parametrize("name", ["macro_quarterly.csv", "monthly_returns.csv"])
def test_tables(data_dir, name):
    expected = pd.read_csv(data_dir / name, index_col=0).rename_axis("date")
    pd.testing.assert_frame_equal(rrr_sm.read_table(data_dir / name).rename(index=str), expected)

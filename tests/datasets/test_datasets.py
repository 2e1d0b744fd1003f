import pandas as pd
from numpy.testing import assert_allclose

from rrr_sm import datasets


def test_the_index_is_on_the_dates_of_the_prices():
    assert datasets.market_index().index.equals(datasets.three_companies().index)


def test_the_accounts_have_five_years_and_one_traded_price():
    accounts = datasets.three_companies_accounts()
    assert accounts.prices.dropna().loc["2021-12-31"].to_dict() == {
        "JNJ": 171,
        "PEP": 173,
        "JPM": 158,
    }
    for table in accounts.book_values, accounts.earnings, accounts.dividends:
        assert list(table.dropna().index.year) == [2017, 2018, 2019, 2020, 2021]


def test_the_bundled_figures_are_those_of_their_source(data_dir):
    index = pd.read_csv(data_dir / "market_index.csv", index_col=0)
    assert_allclose(datasets.market_index(), index.iloc[:, 0])
    source = pd.read_csv(data_dir / "three_companies_accounts.csv")
    earnings = source.pivot(index="date", columns="company", values="earnings")
    assert_allclose(datasets.three_companies_accounts().earnings[earnings.columns], earnings)

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from rrr_sm import DataWarning, InputError, implied_return


@pytest.mark.parametrize(
    ("price", "flow", "early_growth", "growth", "published"),
    [(1211.92, 35.15, 0.085, 0.0422, 0.0787), (1468.36, 59.03, 0.05, 0.0402, 0.0839)],
    ids=["January 2005", "January 2008"],
)
def test_damodarans_rates_for_the_sp_500(price, flow, early_growth, growth, published):
    flows = flow * (1 + early_growth) ** np.arange(1, 6)
    assert_allclose(implied_return(price, flows, growth), published, atol=5e-5)


@pytest.mark.parametrize("growth", [-0.1, 0, 0.03])
def test_one_flow_gives_gordons_formula(growth):
    assert_allclose(implied_return(80, [4], growth), 4 / 80 + growth)


@pytest.mark.parametrize("flows", [[3, 4, 5], [0, 0, 0, 9], [-20, -5, 2, 12], [1e9, 2e9]])
def test_it_recovers_the_rate_behind_a_sum_over_centuries(flows):
    every = np.r_[flows, flows[-1] * 1.02 ** np.arange(1, 1000)]
    price = (every / 1.09 ** np.arange(1, len(every) + 1)).sum()
    assert_allclose(implied_return(price, flows, 0.02), 0.09, rtol=1e-10)


def test_several_companies_are_matched_by_name():
    flows = pd.DataFrame({"a": [4, 4.08], "b": [3, 3]}, [2025, 2026])
    rates = implied_return({"b": 30, "a": 80}, flows, {"b": 0, "a": 0.02})
    assert rates.to_dict() == pytest.approx({"a": 0.07, "b": 0.1})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((100, [5, 5], 2), "not a percentage"),
        ((0, [5, 5], 0.02), "price above zero"),
        ((100, [5, np.nan, 5], 0.02), "is missing"),
        ((100, [5, -1], 0.02), "lasts for ever"),
        ((100, pd.Series(5, [2025, 2026, 2028]), 0.02), "from 2026 to 2028"),
        ((100, pd.Series(1, pd.period_range("2025", periods=8, freq="Q")), 0), "for each year"),
        ((100, [360, -325, 5], 0), "each of the rates 10.0%, 50.0%, 100.0%"),
    ],
)
def test_what_has_no_single_rate_is_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        implied_return(*arguments)


@pytest.mark.parametrize("price", [1, 10_000])
def test_a_price_in_another_unit_gets_a_warning(price):
    with pytest.warns(DataWarning, match="in one unit"):
        implied_return(price, [3, 4], 0.02)

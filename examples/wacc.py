"""From a share's price, its accounts and a debt schedule to a WACC with its interval.

The share is PepsiCo's, at the end of 2021. The amounts, in millions, and the debt are made up.
"""

import pandas as pd

import rrr_sm

EQUITY_VALUE = 200_000
TAX_RATE = 0.21

# Ten-year US government bonds yielded about 1.5% at the end of 2021.
returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
beta = rrr_sm.market_beta(returns, rrr_sm.log_returns(rrr_sm.datasets.market_index()))
result = rrr_sm.cost_of_equity(
    rrr_sm.datasets.three_companies_accounts(), riskless=0.015, beta=beta
)
cost_of_equity = result.required_return().loc[["PEP"]]
print("Cost of equity per year")
print(cost_of_equity.round(4))

# The coupons are annual, so the rates are per year and the maturities are in years.
debt = pd.DataFrame(
    {
        "principal": [6_000, 22_000, 12_000],
        "coupon_rate": [0.021, 0.028, 0.040],
        "market_rate": [0.020, 0.024, 0.032],
        "maturity": [1, 7, 25],
    },
    index=["bank loan", "notes", "long bonds"],
)
debt["value"] = rrr_sm.market_value_of_debt(
    debt["principal"], debt["coupon_rate"], debt["market_rate"], debt["maturity"]
)
print("\nDebt")
print(debt.round({"value": 0}))

# Debt costs what lenders ask today, not the coupons that were agreed in the past.
print(f"Cost of debt before tax: {rrr_sm.weighted_rate(debt['value'], debt['market_rate']):.2%}")

table = rrr_sm.wacc(EQUITY_VALUE, cost_of_equity, debt["value"], debt["market_rate"], TAX_RATE)
estimate, lower, upper = table.loc["PEP", ["estimate", "lower", "upper"]]
print(f"\nWACC: {estimate:.1%} a year, 95% interval {lower:.1%} to {upper:.1%}")

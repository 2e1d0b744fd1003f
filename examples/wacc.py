"""From share prices and a debt schedule to a WACC with its interval.

The prices are PepsiCo's. The balance sheet, in millions, is made up.
"""

import pandas as pd

import rrr_sm

EQUITY_VALUE = 200_000
TAX_RATE = 0.21

prices = rrr_sm.datasets.three_companies()["PEP"]
result = rrr_sm.DDMMarkovSwitchingVAR.from_prices(prices, k_regimes=1).fit()

# A WACC discounts expected cash flows, so it needs the expected return: the arithmetic rate.
# The geometric rate is that of typical compound growth. It is lower by about half the variance,
# and discounting at it would overvalue the company.
cost_of_equity = result.required_return(kind="arithmetic")
print("Cost of equity per year")
print(cost_of_equity.round(4))

# The coupons are annual, so the rates are per year and the maturities are in years.
debt = pd.DataFrame(
    {
        "principal": [6_000, 22_000, 12_000],
        "coupon_rate": [0.052, 0.028, 0.040],
        "market_rate": [0.050, 0.046, 0.054],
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

"""From a typed file of accounts to a private company's value, its discount rate and its WACC.

The company, its peers and the market rates are made up. Amounts are in thousands of euros.
"""

from pathlib import Path

import pandas as pd

import rrr_sm

DEBT, COST_OF_DEBT, TAX_RATE = 3_000, 0.055, 0.25

accounts = rrr_sm.read_market_data(Path(__file__).with_name("Acme.csv"))

# Listed companies in the same trade, in millions.
peers = pd.DataFrame(
    {
        "market_value": [820, 2_400, 460, 1_310],
        "book_value": [390, 980, 270, 540],
        "earnings": [58, 150, 37, 85],
        "revenue": [760, 1_900, 520, 1_150],
        "debt": [250, 480, 210, 330],
        "beta": [1.15, 0.95, 1.30, 1.05],
    },
    index=["Alder", "Birch", "Cedar", "Dogwood"],
)
multiples = rrr_sm.peer_multiples(
    peers["market_value"], peers["book_value"], peers["earnings"], peers["revenue"]
)

# The issue of shares in 2022 valued the whole company at 9,000, after the money.
result = rrr_sm.PrivateCompanyValuation(
    accounts, known_values={"2022-09-15": 9_000}, multiples=multiples, discount=0.2
).fit()
print(result.summary())
equity = result.value()["estimate"].iloc[-1]

# Debt raises a beta. Take each peer's own debt out of its beta, and put this company's in.
betas = rrr_sm.relever_beta(
    peers["beta"], peers["debt"] / peers["market_value"], DEBT / equity, TAX_RATE
)
# The value above is already discounted for illiquidity. The extra premium here is for size, and
# belongs to a valuation of cash flows: do not take that discount off its result as well.
cost = rrr_sm.cost_of_equity(riskless=0.03, beta=betas.median(), extra_premium=0.02)
rate = cost.required_return()
wacc = rrr_sm.wacc(equity, rate, DEBT, COST_OF_DEBT, TAX_RATE)

print(f"\nValue of equity: {equity:,.0f}\nRelevered beta: {betas.median():.2f}")
for name, table in {"Cost of equity": rate, "WACC": wacc}.items():
    estimate, lower, upper = table.iloc[0][["estimate", "lower", "upper"]]
    print(f"{name}: {estimate:.1%} a year, 95% interval {lower:.1%} to {upper:.1%}")

"""A company has 50 million in cash. Which shares should it buy, and how much debt repay?"""

import rrr_sm

CASH = 50_000_000
RISK_AVERSION = 5
ANNUAL_COST_OF_DEBT = 0.06

prices = rrr_sm.datasets.three_companies()
result = rrr_sm.DDMMarkovSwitchingVAR.from_prices(
    prices, k_regimes=2, switching_variance=True
).fit()
mean, covariance = result.return_moments()


def plan(annual_cost_of_debt):
    # The moments are those of next quarter's returns, so the debt's rate must be per quarter too.
    quarterly_cost = (1 + annual_cost_of_debt) ** (1 / 4) - 1
    return rrr_sm.optimal_portfolio(
        mean, covariance, RISK_AVERSION, quarterly_cost, bounds=(0, None)
    )


print(plan(ANNUAL_COST_OF_DEBT).summary(cash=CASH))

print("\nThe dearer the debt, the more of it is repaid (a negative sum is borrowed):")
for cost in 0.02, 0.06, 0.10, 0.14:
    print(f"  at {cost:3.0%} a year {CASH * plan(cost).debt_repayment:14,.0f}")

"""The cost of equity of Johnson & Johnson, PepsiCo and JPMorgan at the end of 2021."""

import rrr_sm

accounts = rrr_sm.datasets.three_companies_accounts()
prices = rrr_sm.datasets.three_companies()
market = rrr_sm.datasets.market_index()

beta = rrr_sm.market_beta(rrr_sm.log_returns(prices), rrr_sm.log_returns(market))

# The estimate of Gankhuu (2023): each company's past return, from a model with three regimes.
history = {
    company: rrr_sm.DDMMarkovSwitchingVAR.from_prices(prices[company], k_regimes=3).fit()
    for company in prices
}

# Ten-year US government bonds yielded 1.5% then, and 4.3% on average over the history.
result = rrr_sm.cost_of_equity(
    accounts, riskless=0.015, beta=beta, history=history, past_riskless=0.043
)
print(result.summary())

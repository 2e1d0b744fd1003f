"""From required returns to decisions: the value of debt, the WACC and the use of cash."""

from rrr_sm.finance.debt import debt_payments, market_value_of_debt, weighted_rate
from rrr_sm.finance.portfolio import optimal_portfolio
from rrr_sm.finance.portfolio_results import Portfolio
from rrr_sm.finance.wacc import wacc

__all__ = [
    "Portfolio",
    "debt_payments",
    "market_value_of_debt",
    "optimal_portfolio",
    "wacc",
    "weighted_rate",
]

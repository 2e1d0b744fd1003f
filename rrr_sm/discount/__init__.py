"""The rate to discount at: implied returns, betas and the cost of equity."""

from rrr_sm.discount.beta import market_beta, relever_beta
from rrr_sm.discount.implied import implied_return
from rrr_sm.discount.model import cost_of_equity
from rrr_sm.discount.results import CostOfEquity

__all__ = ["CostOfEquity", "cost_of_equity", "implied_return", "market_beta", "relever_beta"]

"""Required returns and values of private companies, from book values and dividends."""

from rrr_sm.private.bayesian import PrivateCompanyBVAR
from rrr_sm.private.dynamics import PriceToBookDynamics
from rrr_sm.private.regimes import PrivateCompanyMarkovSwitching
from rrr_sm.private.statespace import PrivateCompanyStateSpace

__all__ = [
    "PriceToBookDynamics",
    "PrivateCompanyBVAR",
    "PrivateCompanyMarkovSwitching",
    "PrivateCompanyStateSpace",
]

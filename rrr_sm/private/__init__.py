"""Required returns and values of private companies, from book values and dividends."""

from rrr_sm.private.bayesian import PrivateCompanyBVAR, PrivateCompanyBVARResults
from rrr_sm.private.dynamics import PriceToBookDynamics
from rrr_sm.private.regimes import PrivateCompanyMarkovSwitching
from rrr_sm.private.regimes_results import PrivateCompanyMarkovSwitchingResults
from rrr_sm.private.statespace import PrivateCompanyStateSpace
from rrr_sm.private.statespace_results import PrivateCompanyStateSpaceResults

__all__ = [
    "PriceToBookDynamics",
    "PrivateCompanyBVAR",
    "PrivateCompanyBVARResults",
    "PrivateCompanyMarkovSwitching",
    "PrivateCompanyMarkovSwitchingResults",
    "PrivateCompanyStateSpace",
    "PrivateCompanyStateSpaceResults",
]

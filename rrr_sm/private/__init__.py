"""Required returns and values of private companies, from book values and dividends."""

from rrr_sm.private.constant_ratio.bayesian import PrivateCompanyBVAR, PrivateCompanyBVARResults
from rrr_sm.private.constant_ratio.regimes import PrivateCompanyMarkovSwitching
from rrr_sm.private.constant_ratio.regimes_results import PrivateCompanyMarkovSwitchingResults
from rrr_sm.private.statespace.dynamics import PriceToBookDynamics
from rrr_sm.private.statespace.model import PrivateCompanyStateSpace
from rrr_sm.private.statespace.results import PrivateCompanyStateSpaceResults

__all__ = [
    "PriceToBookDynamics",
    "PrivateCompanyBVAR",
    "PrivateCompanyBVARResults",
    "PrivateCompanyMarkovSwitching",
    "PrivateCompanyMarkovSwitchingResults",
    "PrivateCompanyStateSpace",
    "PrivateCompanyStateSpaceResults",
]

"""Required rates of return and company values from the dividend discount model."""

from rrr_sm import datasets
from rrr_sm.bayes import ConjugateBVAR, MinnesotaPrior, NormalInverseWishartPrior
from rrr_sm.core.errors import DataWarning, EstimationError, IdentificationWarning, InputError
from rrr_sm.finance import (
    Portfolio,
    debt_payments,
    market_value_of_debt,
    optimal_portfolio,
    wacc,
    weighted_rate,
)
from rrr_sm.inputs.returns import log_returns
from rrr_sm.io.readers.market import MarketData, read_market_data
from rrr_sm.io.readers.reading import read_table
from rrr_sm.io.saving.archive import load
from rrr_sm.private import (
    PriceToBookDynamics,
    PrivateCompanyBVAR,
    PrivateCompanyMarkovSwitching,
    PrivateCompanyStateSpace,
)
from rrr_sm.switching import DDMMarkovSwitchingVAR
from rrr_sm.universe import fit_each

__version__ = "0.1.0"
__all__ = [
    "ConjugateBVAR",
    "DDMMarkovSwitchingVAR",
    "DataWarning",
    "EstimationError",
    "IdentificationWarning",
    "InputError",
    "MarketData",
    "MinnesotaPrior",
    "NormalInverseWishartPrior",
    "Portfolio",
    "PriceToBookDynamics",
    "PrivateCompanyBVAR",
    "PrivateCompanyMarkovSwitching",
    "PrivateCompanyStateSpace",
    "datasets",
    "debt_payments",
    "fit_each",
    "load",
    "log_returns",
    "market_value_of_debt",
    "optimal_portfolio",
    "read_market_data",
    "read_table",
    "wacc",
    "weighted_rate",
]

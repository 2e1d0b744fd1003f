"""Required rates of return from the dividend discount model."""

from importlib import import_module
from typing import Any

_HOMES = {
    "base.errors": "DataWarning EstimationError IdentificationWarning InputError",
    "base.saving": "load",
    "data.returns": "log_returns",
    "data.market": "MarketData read_market_data",
    "data.reading": "read_table",
    "switching": "DDMMarkovSwitchingVAR",
    "bayes": "ConjugateBVAR MinnesotaPrior NormalInverseWishartPrior",
    "private": "PriceToBookDynamics PrivateCompanyBVAR PrivateCompanyMarkovSwitching "
    "PrivateCompanyStateSpace",
    "finance": "Portfolio debt_payments market_value_of_debt optimal_portfolio wacc weighted_rate",
    "universe": "fit_each",
}


def __getattr__(name: str) -> Any:
    if name == "datasets":
        return import_module("rrr_sm.data.datasets")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"rrr_sm.{home}"), name)
    raise AttributeError(name)

"""A company's historical mean return, a CAPM rate, and the rate that blends the two.

This shows what a prior does. For a rate to discount at, see cost_of_equity.py.
"""

import pandas as pd

import rrr_sm

# Assumptions for the sake of the example: put in your own.
risk_free, premium = 0.04, 0.05
betas = pd.Series({"JNJ": 0.6, "PEP": 0.7, "JPM": 1.3})
capm = risk_free + premium * betas

prices = rrr_sm.datasets.three_companies()
history = rrr_sm.ConjugateBVAR.from_prices(prices, order=0).fit().required_return()
prior = rrr_sm.MinnesotaPrior(expected_return=capm, expected_return_years=50)
blend = rrr_sm.ConjugateBVAR.from_prices(prices, order=0, prior=prior).fit().required_return()

table = pd.DataFrame(
    {
        "historical mean": history["estimate"],
        "CAPM": capm,
        "blended": blend["estimate"],
        "lower": blend["lower"],
        "upper": blend["upper"],
    }
)
print("Geometric rates per year, with the blended rate's 95% interval")
print(table.to_string(float_format="{:.2%}".format))

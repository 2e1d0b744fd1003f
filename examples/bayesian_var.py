"""Table 2 of Gankhuu (2023): a Bayesian VAR(1) of three companies' quarterly log returns."""

import numpy as np
import pandas as pd

import rrr_sm

returns = rrr_sm.log_returns(rrr_sm.datasets.three_companies())
prior = rrr_sm.MinnesotaPrior(0.2, exog_variance=25, variances=returns.var(ddof=0))
result = rrr_sm.ConjugateBVAR(returns, order=1, prior=prior).fit()

companies = list(returns.columns)
regressors = ["const", *(f"L1.{name}" for name in companies)]
columns = [("Pi", name) for name in regressors] + [("Sigma", name) for name in companies]
table = pd.DataFrame(
    np.hstack([result.coefs[0], result.covariances[0]]),
    companies,
    pd.MultiIndex.from_tuples(columns),
)
print("Table 2: posterior means")
print(table.round(4).to_string())
print(f"\nLog marginal likelihood: {result.log_marginal_likelihood:.3f}")
print(
    "These prices are a public stand-in for the paper's. Its coefficients are close to these,\n"
    "but its covariances are about 1.5 times these, and 1.5 times its own sample variances."
)
print("\nHistorical return per year, geometric. For a rate to discount at, use cost_of_equity.")
print(result.required_return().round(4))

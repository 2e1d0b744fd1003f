"""A portfolio of 500 shares under bounds, beside SciPy's general-purpose optimisers."""

import time

import numpy as np
from scipy import optimize

from rrr_sm import optimal_portfolio
from tests.benchmarks.harness import best_time, report

SHARES, RISK_AVERSION, LIABILITY_RATE = 500, 3, 0.004


def market(factor_risk):
    """Monthly moments with five factors. The less they weigh, the more shares are held."""
    rng = np.random.default_rng(0)
    loadings = factor_risk * rng.normal([1, 0, 0, 0, 0], 0.4, (SHARES, 5))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.05, 0.15, SHARES) ** 2)
    return rng.normal(0.01, 0.004, SHARES), covariance


def short_sample():
    """Sample moments from barely more periods than shares: a nearly singular covariance."""
    returns = np.random.default_rng(0).normal(0.01, 0.08, (SHARES + 5, SHARES))
    return returns.mean(axis=0), np.cov(returns.T)


def compare(title, moments, cap=None, fully_invested=False, at_most=None):
    mean, covariance = moments

    def loss(weights):
        gain, risk = mean - LIABILITY_RATE, RISK_AVERSION * covariance @ weights
        return weights @ (risk / 2 - gain), risk - gain

    def solve():
        limits = {"bounds": (0, cap), "repayment_bounds": (0, 0) if fully_invested else None}
        return optimal_portfolio(mean, covariance, RISK_AVERSION, LIABILITY_RATE, **limits)

    weights = solve().weights.to_numpy()
    print(f"{title}: {np.count_nonzero(weights)} of {SHARES} shares held")
    report("  optimal_portfolio, seconds", best_time(solve), at_most=at_most)
    budget = [optimize.LinearConstraint(np.ones(SHARES), 1, 1)] if fully_invested else []
    for method in ["SLSQP"] if fully_invested else ["SLSQP", "L-BFGS-B"]:
        start = time.perf_counter()
        peer = optimize.minimize(
            loss,
            np.full(SHARES, 1 / SHARES),
            method=method,
            jac=True,
            bounds=[(0, cap)] * SHARES,
            constraints=budget,
            tol=1e-12,
            options={"maxiter": 2000},
        )
        report(f"  {method}, seconds", time.perf_counter() - start)
        report("    its shortfall in utility", peer.fun - loss(weights)[0])
        report("    its largest difference in a weight", np.abs(peer.x - weights).max())


def main():
    compare("No short sales", market(0.045), at_most=2)
    compare("No short sales, weak factors", market(0.003), at_most=2)
    compare("No short sales, 505 periods of data", short_sample(), at_most=2)
    compare("Fully invested, at most 2% a share", market(0.045), cap=0.02, fully_invested=True)


if __name__ == "__main__":
    main()

"""Textbook formulas that share no code with the package, and data to try them on."""

import numpy as np
import pandas as pd
from scipy import linalg, stats

from rrr_sm import ConjugateBVAR, NormalInverseWishartPrior

#: A stable VAR(2) with a constant, and its error covariance.
COEFS = np.array(
    [
        [0.010, 0.30, 0.10, -0.20, 0.15, 0.00, 0.10],
        [0.020, -0.10, 0.20, 0.30, 0.00, -0.20, 0.05],
        [0.005, 0.10, 0.00, 0.50, 0.05, 0.10, 0.20],
    ]
)
SIGMA = np.array([[4.0, 2.0, 1.0], [2.0, 9.0, -1.5], [1.0, -1.5, 2.0]]) / 1000


def quarterly(values, columns=None):
    index = pd.period_range("1970Q1", periods=len(values), freq="Q")
    return pd.DataFrame(values, index, columns)


def noise(rows, columns, seed=0):
    return quarterly(np.random.default_rng(seed).normal(0.02, 0.08, (rows, columns)))


def persistent(rows=60, seed=0):
    """A sample of the VAR(2) above."""
    y = np.random.default_rng(seed).multivariate_normal(np.zeros(3), SIGMA, rows)
    for t in range(2, rows):
        y[t] += COEFS @ np.r_[1, y[t - 1], y[t - 2]]
    return quarterly(y, ["a", "b", "c"])


def at_fixed_parameters(data, coefs=COEFS, sigma=SIGMA, **options):
    """Results under a prior so tight that the data cannot move it."""
    (n, k), df = coefs.shape, 1e14
    prior = NormalInverseWishartPrior(coefs, 1e-20 * np.eye(k), df, df * sigma)
    return ConjugateBVAR(data, (k - 1) // n, prior=prior).fit(**options)


def regression(data, order):
    y = np.asarray(data)
    lags = [y[order - lag : len(y) - lag] for lag in range(1, order + 1)]
    return np.column_stack([np.ones(len(y) - order), *lags]), y[order:]


def update(prior, x, y):
    """(Π, Λ, ν, V) after the rows, by the normal equations."""
    mean, covariance, df, scale = prior
    precision = np.linalg.inv(covariance)
    after = precision + x.T @ x
    coefs = np.linalg.solve(after, precision @ mean.T + x.T @ y).T
    errors, moved = y - x @ coefs.T, coefs - mean
    scale = scale + errors.T @ errors + moved @ precision @ moved.T
    return coefs, np.linalg.inv(after), df + len(y), scale


def parts(prior):
    return prior.mean, prior.covariance, prior.df, prior.scale


def minnesota(variances, order, tightness, exog_variance=1e6, decay=2, own_lag=0.0):
    n = len(variances)
    mean = np.zeros((n, 1 + n * order))
    if order:
        mean[:, 1 : n + 1] = np.eye(n) * own_lag
    lags = [tightness**2 / (lag**decay * v) for lag in range(1, order + 1) for v in variances]
    return mean, np.diag([exog_variance, *lags]), n + 2, np.diag(variances)


def one_step(prior, x):
    mean, covariance, df, scale = prior
    df = df - len(mean) + 1
    return stats.multivariate_t(mean @ x, scale * (1 + x @ covariance @ x) / df, df)


def chain_of_predictions(prior, x, y):
    total = 0.0
    for t in range(len(y)):
        total += one_step(prior, x[t]).logpdf(y[t])
        prior = update(prior, x[t : t + 1], y[t : t + 1])
    return total


def scipy_draws(posterior, count, seed=0):
    """Σ from SciPy, and vec(Π) from the full Kronecker product."""
    rng, (n, k) = np.random.default_rng(seed), posterior.mean.shape
    sigmas = stats.invwishart(posterior.df, posterior.scale).rvs(count, rng).reshape(-1, n, n)
    roots = np.linalg.cholesky(np.kron(posterior.covariance[None], sigmas))
    deviations = (roots @ rng.standard_normal((count, n * k, 1))).reshape(count, k, n)
    return posterior.mean + deviations.swapaxes(1, 2), sigmas


def companion(coefs):
    n, size = len(coefs), coefs.shape[1] - 1
    return np.vstack([coefs[:, 1:], np.eye(size)[: size - n]])


def stationary_moments(coefs, sigma):
    n, matrix = len(coefs), companion(coefs)
    shocks, constant = np.zeros_like(matrix), np.zeros(len(matrix))
    shocks[:n, :n], constant[:n] = sigma, coefs[:, 0]
    mean = np.linalg.solve(np.eye(len(matrix)) - matrix, constant)
    return mean[:n], np.diag(linalg.solve_discrete_lyapunov(matrix, shocks))[:n]


def joint_future(data, steps, coefs=COEFS, sigma=SIGMA):
    """The mean and covariance of the stacked future, from one linear system."""
    n, y = len(coefs), np.asarray(data)
    system, right = np.eye(steps * n), np.tile(coefs[:, 0], (steps, 1))
    for lag in range(1, (coefs.shape[1] - 1) // n + 1):
        block = coefs[:, 1 + (lag - 1) * n : 1 + lag * n]
        system -= np.kron(np.eye(steps, k=-lag), block)
        for step in range(min(lag, steps)):
            right[step] += block @ y[step - lag]
    inverse = np.linalg.inv(system)
    return inverse @ right.ravel(), inverse @ np.kron(np.eye(steps), sigma) @ inverse.T


def conditional(mean, covariance, known):
    """The normal's mean and covariance, given the entries of `known` that are not NaN."""
    known = np.ravel(known)
    given = ~np.isnan(known)
    gain = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given]).T
    return mean + gain @ (known - mean)[given], covariance - gain @ covariance[given]

"""Slow, direct implementations of the model, which share no code with the package."""

import itertools
import warnings

import numpy as np
import pandas as pd
from scipy import special, stats

import rrr_sm


def random_case(seed, rows, k=2, n=1, order=0, n_exog=0, gap=None, n_tvtp=0, **options):
    """A model of random data, and random valid parameters for it as arrays and as a vector."""
    rng = np.random.default_rng(seed)
    y = rng.standard_t(6, (rows + order, n)) * rng.uniform(0.5, 2, n) + rng.normal(size=n)
    exog = rng.normal(1, 2, (rows + order, n_exog))
    if n_tvtp:
        options["exog_tvtp"] = rng.normal(2, 1, (rows + order, n_tvtp))
    if gap is not None:
        y[gap + order] = np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rrr_sm.DataWarning)
        model = rrr_sm.DDMMarkovSwitchingVAR(y, k, order, exog=exog if n_exog else None, **options)
    coefs = rng.normal(0, 0.5, (k, n, 1 + n_exog + n * order))
    coefs[:, :, 1 + n_exog :] *= 0.6 / (n * max(order, 1))
    blocks = ["trend"] + ["exog"] * n_exog + ["ar"] * (n * order)
    for column, block in enumerate(blocks):
        if not options.get(f"switching_{block}", True):
            coefs[:, :, column] = coefs[0, :, column]
    own = k if options.get("switching_variance") else 1
    roots = rng.normal(0, 0.5, (own, n, n))
    variance = {
        "covariances": roots @ roots.swapaxes(1, 2) + 0.5 * np.eye(n),
        "alpha": rng.uniform(0.03, 0.1, (own, n, options.get("arch", 0))),
        "beta": rng.uniform(0.1, 0.3, (own, n, options.get("garch", 0))),
    }
    transition = rng.dirichlet(np.full(k, 3.0), k)
    steady = options.get("initialization") == "steady-state"
    truth = {name: np.repeat(block, k // own, axis=0) for name, block in variance.items()} | {
        "coefs": coefs,
        "transition_matrix": transition,
        "initial_probabilities": (
            np.linalg.matrix_power(transition, 4096)[0]
            if steady
            else rng.dirichlet(np.full(k, 3.0))
        ),
    }
    if options.get("distribution") == "t":
        truth["degrees_of_freedom"] = np.repeat(rng.uniform(9, 15, own), k // own)
    extra = {}
    if n_tvtp:
        del truth["transition_matrix"]
        truth["transition_coefs"] = rng.normal(0, 0.6, (k, k - 1, 1 + n_tvtp))
        matrices = extra["matrices"] = logit(truth, options["exog_tvtp"][order:])
        if steady:
            truth["initial_probabilities"] = np.linalg.matrix_power(matrices[0], 4096)[0]
    lags = [y[order - lag : len(y) - lag] for lag in range(1, order + 1)]
    x = np.column_stack([np.ones(rows), exog[order:], *lags])
    return model, model.make_params(**truth), truth | extra | {"y": y[order:], "x": x}


def logit(case, exog_tvtp):
    """A transition matrix for each row."""
    matrices = []
    for row in exog_tvtp:
        odds = np.exp(case["transition_coefs"] @ np.append(1, row))
        odds = np.column_stack([odds, np.ones(len(odds))])
        matrices.append(odds / odds.sum(axis=1, keepdims=True))
    return np.array(matrices)


def log_density(case, j, error, covariance):
    if np.isnan(error).any():
        return 0.0
    if "degrees_of_freedom" not in case:
        return stats.multivariate_normal.logpdf(error, cov=covariance)
    df = case["degrees_of_freedom"][j]
    return stats.multivariate_t.logpdf(error, np.zeros(len(error)), covariance * (df - 2) / df, df)


def regime_recursion(case, j):
    """Regime j's residuals, and its lists of outer products and covariances, presample first."""
    residuals = case["y"] - case["x"] @ case["coefs"][j].T
    known = ~np.isnan(residuals).any(axis=1)
    presample = residuals[known].T @ residuals[known] / known.sum()
    shocks, covariances = [presample] * 4, [presample] * 4
    for residual, seen in zip(residuals, known, strict=True):
        covariances.append(next_covariance(case, j, shocks, covariances))
        shocks.append(np.outer(residual, residual) if seen else covariances[-1])
    return residuals, shocks, covariances


def next_covariance(case, j, shocks, covariances):
    total = case["covariances"][j]
    for weights, past in ((case["alpha"][j], shocks), (case["beta"][j], covariances)):
        for lag, column in enumerate(weights.T, start=1):
            total = total + np.sqrt(np.outer(column, column)) * past[-lag]
    return total


def log_densities(case):
    """Rows by regimes; zero in gaps."""
    columns = []
    for j in range(len(case["coefs"])):
        residuals, _, covariances = regime_recursion(case, j)
        rows = zip(residuals, covariances[4:], strict=True)
        columns.append([log_density(case, j, e, h) for e, h in rows])
    return np.array(columns).T


def all_paths(case, densities):
    """Every path of regimes, and the log of its joint density with the data."""
    rows, k = densities.shape
    paths = np.array(list(itertools.product(range(k), repeat=rows)))
    with np.errstate(divide="ignore"):
        logs = np.log(case["initial_probabilities"])[paths[:, 0]]
        matrices = case["matrices"] if "matrices" in case else [case["transition_matrix"]] * rows
        logs += np.log(matrices)[np.arange(1, rows), paths[:, :-1], paths[:, 1:]].sum(axis=1)
    return paths, logs + densities[np.arange(rows), paths].sum(axis=1)


def marginals(paths, logs, k):
    weights = special.softmax(logs)
    return np.array([np.bincount(column, weights, k) for column in paths.T])


def continue_sample(case, probabilities, steps, draws, rng, exog=None, exog_tvtp=None):
    """Draws by steps by variables, from the last regime's ``probabilities``."""
    k, n, _ = case["coefs"].shape
    psi = np.ones((steps, 1)) if exog is None else np.column_stack([np.ones(steps), exog])
    width = case["x"].shape[1] - psi.shape[1]
    lags = np.tile(
        np.concatenate([case["y"][-1], case["x"][-1, psi.shape[1] :]])[:width], (draws, 1)
    )
    pasts = [regime_recursion(case, j)[1:] for j in range(k)]
    regime, out, everyone = rng.choice(k, draws, p=probabilities), [], np.arange(draws)
    moves = [case["transition_matrix"]] * steps if exog_tvtp is None else logit(case, exog_tvtp)
    for row, move in zip(psi, moves, strict=True):
        regime = (rng.random((draws, 1)) > move.cumsum(axis=1)[regime]).sum(1)
        means = np.column_stack([np.tile(row, (draws, 1)), lags]) @ case["coefs"].swapaxes(1, 2)
        h = [np.broadcast_to(next_covariance(case, j, *pasts[j]), (draws, n, n)) for j in range(k)]
        factors = np.linalg.cholesky(np.array(h)[regime, everyone])
        errors = (factors @ rng.normal(size=(draws, n, 1)))[..., 0]
        if "degrees_of_freedom" in case:
            df = case["degrees_of_freedom"][regime, None]
            errors /= np.sqrt(rng.gamma(df / 2, 2 / (df - 2)))
        y = means[regime, everyone] + errors
        for j, e in enumerate(y - means):
            pasts[j] = [*pasts[j][0][-3:], e[:, :, None] * e[:, None]], [*pasts[j][1][-3:], h[j]]
        lags = np.column_stack([y, lags])[:, :width]
        out.append(y)
    return np.stack(out, axis=1)


def quarterly(values, name="A"):
    return pd.Series(values, pd.period_range("1950Q1", periods=len(values), freq="Q"), name=name)

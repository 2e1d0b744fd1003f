"""How often the 95% bands of impulse responses hold the true ones, with two regimes."""

import warnings

import numpy as np

from rrr_sm import DDMMarkovSwitchingVAR
from tests.benchmarks.harness import report

SAMPLES, ROWS, PERIODS = 300, 400, 4
COEFS = [[[0.0, 0.5, 0.1], [0.0, 0.2, 0.3]], [[0.0, 0.1, -0.2], [0.0, 0.3, 0.6]]]
COVARIANCES = [[[1.0, 0.3], [0.3, 1.0]], [[5.0, -1.5], [-1.5, 4.0]]]
TRANSITION = [[0.95, 0.05], [0.1, 0.9]]


def at_truth(data):
    model = DDMMarkovSwitchingVAR(data, 2, 1, switching_variance=True)
    return model.smooth(model.make_params(COEFS, COVARIANCES, TRANSITION), "none")


def coverage(data):
    """Over the chain, then in the calm regime and in the wild one."""
    truth = at_truth(data)
    fitted, shares = truth.model.fit(), []
    for ours, true in zip(
        [None, *fitted.covariances[:, 0, 0].argsort()], [None, 0, 1], strict=True
    ):
        bands, values = fitted.irf(PERIODS, regime=ours), truth.irf(PERIODS, regime=true).irfs
        shares.append(((bands.lower <= values) & (values <= bands.upper))[values != 0].mean())
    return shares


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    source = at_truth(np.random.default_rng(0).normal(size=(50, 2)))
    shares = np.mean([coverage(source.simulate(ROWS, rng=seed)) for seed in range(SAMPLES)], axis=0)
    for name, share in zip(["over the chain", "calm regime", "wild regime"], shares, strict=True):
        report(f"{name}: share of true responses inside the band", share)

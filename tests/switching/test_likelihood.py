import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from rrr_sm import DDMMarkovSwitchingVAR, InputError
from tests.switching import oracles

pytestmark = pytest.mark.filterwarnings("ignore::rrr_sm.IdentificationWarning")

CASES = [
    {"k": 1, "order": 1},
    {"k": 2},
    {"k": 2, "gap": 3, "order": 1, "switching_ar": False},
    {"k": 2, "n": 2, "n_exog": 1, "switching_exog": False, "switching_variance": True},
    {"k": 2, "order": 2, "switching_variance": True, "initialization": "steady-state"},
    {"k": 2, "arch": 2, "garch": 1, "gap": 4},
    {"k": 2, "n": 3, "arch": 1, "garch": 2, "switching_variance": True, "switching_trend": False},
    {"k": 1, "n": 2, "order": 1, "arch": 1, "gap": 2},
    {"k": 1, "n": 2, "order": 1, "distribution": "t", "gap": 2},
    {"k": 2, "n": 2, "distribution": "t", "switching_variance": True},
    {"k": 2, "n": 2, "distribution": "t", "arch": 1, "garch": 1, "gap": 3},
    {"k": 2, "n_tvtp": 2, "order": 1, "gap": 3},
    {"k": 3, "n_tvtp": 1, "n": 2, "distribution": "t", "initialization": "steady-state"},
    {"k": 3, "n_tvtp": 1, "n": 2, "arch": 1},
]
MANY_REGIMES = [{"k": 3, "n": 2}, {"k": 3, "n": 2, "initialization": "steady-state"}, {"k": 4}]


def assert_equals_sum_over_paths(results, case):
    densities, k = oracles.log_densities(case), results.k_regimes
    paths, logs = oracles.all_paths(case, densities)
    filtered = [
        oracles.marginals(*oracles.all_paths(case, densities[: t + 1]), k)[-1]
        for t in range(len(densities))
    ]
    assert_allclose(results.llf, special.logsumexp(logs), rtol=1e-11)
    assert_allclose(results.llf_obs.sum(), results.llf, rtol=1e-11)
    assert_allclose(results.filtered_marginal_probabilities, filtered, atol=1e-10)
    assert_allclose(
        results.smoothed_marginal_probabilities, oracles.marginals(paths, logs, k), atol=1e-10
    )
    assert_array_equal(results.most_likely_regimes, paths[logs.argmax()])


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("options", CASES + MANY_REGIMES, ids=str)
def test_filter_smoother_and_viterbi_equal_all_paths(options, seed):
    model, params, case = oracles.random_case(seed, {3: 7, 4: 6}.get(options["k"], 10), **options)
    assert_equals_sum_over_paths(model.smooth(params), case)


def test_a_row_that_only_an_impossible_regime_explains():
    y = np.array([0.1, -0.3, 0.2, 90.0, 0.4, -0.1, 0.3, 0.0])
    truth = {
        "coefs": np.array([0.0, 90.0]).reshape(2, 1, 1),
        "covariances": np.ones((2, 1, 1)),
        "transition_matrix": np.array([[1.0, 0.0], [0.5, 0.5]]),
        "initial_probabilities": np.array([1.0, 0.0]),
        "alpha": np.empty((2, 1, 0)),
        "beta": np.empty((2, 1, 0)),
    }
    model = DDMMarkovSwitchingVAR(y)
    case = truth | {"y": y[:, None], "x": np.ones((8, 1))}
    assert_equals_sum_over_paths(model.smooth(model.make_params(**truth)), case)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("options", CASES + MANY_REGIMES, ids=str)
def test_score_equals_numerical_derivatives(options, seed):
    model, params, _ = oracles.random_case(seed, 60, **options)
    numerical = approx_fprime(params.to_numpy(), model.loglike, epsilon=1e-6, centered=True)
    assert_allclose(model.score(params), numerical, rtol=1e-5, atol=1e-5)


def test_hessian_equals_second_differences():
    model, params, _ = oracles.random_case(0, 60, order=1)
    expected = approx_hess(params.to_numpy(), model.loglike)
    assert_allclose(model.hessian(params), expected, rtol=1e-3, atol=1e-3)
    assert_allclose(model.information(params), -expected, rtol=1e-3, atol=1e-3)


BLOCKS = ("switching_trend", "switching_exog", "switching_ar", "switching_variance")


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize("initialization", ["estimated", "steady-state"])
@pytest.mark.parametrize("switches", list(itertools.product([True, False], repeat=4))[:-1])
def test_em_never_falls_and_ends_where_the_score_is_zero(switches, initialization):
    options = dict(zip(BLOCKS, switches, strict=True), initialization=initialization)
    for seed in range(3):
        model, params, _ = oracles.random_case(seed, 300, 2, 1 + seed % 2, 1, 1, 50, **options)
        plain = model.fit(params, maxiter=30, tol=0, search_reps=0)
        history = plain.mle_retvals["llf_history"]
        assert plain.mle_retvals["iterations"] == 30
        assert_allclose(history[[0, -1]], [model.loglike(params), plain.llf], rtol=1e-12)
        assert np.diff(history).min() > -1e-9
        full = model.fit(params, search_reps=10)
        assert full.mle_retvals["converged"]
        assert np.diff(full.mle_retvals["llf_history"]).min() > -1e-7
        free = ~full.params.index.str.match(r"p\[|initial")
        assert np.abs(model.score(full.params) * full.bse)[free].max() < 5e-3


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ConvergenceWarning")
@pytest.mark.parametrize(
    "options",
    [
        {"k": 1, "distribution": "t"},
        {"distribution": "t"},
        {"distribution": "t", "switching_variance": True, "switching_ar": False},
        {"n_tvtp": 2},
        {"n_tvtp": 1, "k": 3, "switching_variance": True},
        {"n_tvtp": 1, "distribution": "t", "initialization": "steady-state"},
    ],
    ids=str,
)
def test_em_never_falls_with_student_errors_and_moving_transitions(options):
    for seed in range(4):
        model, params, _ = oracles.random_case(
            seed, 300, n=1 + seed % 2, order=1, gap=50, **options
        )
        plain = model.fit(params, maxiter=60, tol=0, search_reps=0)
        history = plain.mle_retvals["llf_history"]
        assert plain.mle_retvals["iterations"] == 60
        assert_allclose(history[[0, -1]], [model.loglike(params), plain.llf], rtol=1e-12)
        assert np.diff(history).min() > -1e-9
        full = model.fit(params, search_reps=10)
        assert full.mle_retvals["converged"]
        assert np.diff(full.mle_retvals["llf_history"]).min() > -1e-7
        polished = model.fit(full.params, method="bfgs", search_reps=0)
        assert_allclose(polished.llf, full.llf, atol=1e-4)


def test_parameter_names():
    one = oracles.random_case(0, 40, order=1, switching_ar=False)[1]
    assert " ".join(one.index) == "p[0->0] p[1->0] const[0] const[1] ar.L1 sigma2 initial[0]"
    several = oracles.random_case(0, 40, n=2, order=1)[1]
    assert {"y1.const[0]", "y1.L1.y2[1]", "cov.y1.y2", "cov.y2.y2"} <= set(several.index)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"coefs": [1, 2, 3]}, "coefs must be finite numbers of shape"),
        ({"covariances": [1, 2]}, "shared blocks"),
        ({"covariances": -1}, "positive definite"),
        ({"transition_matrix": [[0.5, 0.4], [0.5, 0.5]]}, "sum to 1"),
        ({"transition_matrix": [[1.2, -0.2], [0.5, 0.5]]}, "between 0 and 1"),
        ({"alpha": 0.1}, "alpha"),
    ],
)
def test_invalid_parameters_are_refused(returns, change, cause):
    good = {"coefs": [0.1, 0], "covariances": 1, "transition_matrix": np.full((2, 2), 0.5)}
    with pytest.raises(InputError, match=cause):
        DDMMarkovSwitchingVAR(returns["PEP"]).make_params(**good | change)

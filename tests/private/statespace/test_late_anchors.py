"""A funding round after the last statement."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats

import rrr_sm
from rrr_sm import PrivateCompanyStateSpace as StateSpace
from rrr_sm.core.errors import collect_warnings
from tests.private.simulate import moving_ratio, side_by_side, state_space

YEARS = pd.to_datetime([f"{year}-12-31" for year in range(2019, 2025)])
BOOK = pd.Series([100.0, 108, 113, 125, 131, 144], YEARS)
PEERS = pd.Series([2.4, 2.9, 2.2, 2.6, 3.1, 2.8], YEARS)
LAW = rrr_sm.PriceToBookDynamics(0.7, 0.25, 0.8, 0.4, 0.3, 1)
RATE, NOISE = 0.09, 0.002


def joint(rounds, peers, plan=(), rate_sd=0.0):
    """The log-likelihood, then the means and sds of the log ratio at years 0 to 7 and of the rate.

    The ratio is an Ornstein-Uhlenbeck process, and the benchmark a Brownian motion after year 5.
    `rounds` are by the years since the first statement; `plan` has further book values.
    """
    times, phi = np.r_[np.arange(8), list(rounds)], LAW.persistence
    size, growth = len(times), np.diff(np.log(np.r_[BOOK, plan]))
    gap = LAW.volatility**2 / (1 - phi**2) * phi ** np.abs(times[:, None] - times)
    level = np.log(peers.to_numpy()) if peers is not None else np.zeros(6)
    since = np.maximum(times - 5, 0)
    walk = np.diff(level).var() * np.minimum.outer(since, since)
    # Hidden are the gap to the long-run mean at each time, that mean, the benchmark and the rate.
    cov = linalg.block_diag(gap, LAW.mean_sd**2, walk, rate_sd**2)
    mean = np.r_[np.zeros(size), LAW.mean, np.interp(times, np.arange(6), level), RATE]
    unit, t = np.eye(len(mean)), np.arange(1, len(growth) + 1)
    ratio = unit[:size] + unit[size] + unit[size + 1 : -1]
    returns = unit[-1] + LAW.loading * (unit[t] - phi * unit[t - 1])
    seen = np.vstack([returns - unit[t] + unit[t - 1], ratio[8:]])
    values = np.r_[growth + np.diff(level).mean(), np.log(list(rounds.values()))]
    total = seen @ cov @ seen.T + np.diag([NOISE] * len(t) + [0.05**2] * len(rounds))
    wanted = np.vstack([ratio[:8], unit[-1]])
    cross = wanted @ cov @ seen.T
    gain = np.linalg.solve(total, cross.T).T
    variance = np.diag(wanted @ cov @ wanted.T - gain @ cross.T)
    llf = stats.multivariate_normal(seen @ mean, total).logpdf(values)
    return llf, wanted @ mean + gain @ (values - seen @ mean), np.sqrt(variance)


@pytest.mark.parametrize(
    ("rounds", "peers"),
    [
        ({"2025-03-14": (5.2, 4.0)}, None),
        ({"2021-12-31": (2, 2.0), "2025-03-14": (5.2, 4.0), "2026-12-31": (7, 3.0)}, None),
        ({"2020-12-31": (1, 3.0), "2026-08-07": (6.6, 6.0)}, PEERS),
        ({"2027-05-26": (7.4, 1.0)}, PEERS),
    ],
)
def test_values_and_forecasts_are_those_of_one_joint_gaussian(rounds, peers):
    anchors = {date: ratio for date, (_, ratio) in rounds.items()}
    model = StateSpace(BOOK, price_to_book=anchors, benchmark=peers, dynamics=LAW)
    result, rounds = model.smooth([RATE, NOISE]), dict(rounds.values())
    llf, mean, sd = joint(rounds, peers)
    assert_allclose([result.llf, model.loglike([RATE, NOISE])], llf, rtol=1e-9)
    assert_allclose(np.log(result.price_to_book()["estimate"]), mean[:6], atol=1e-9)
    assert_allclose(np.sqrt(result.smoothed_state_cov[0, 0, :6]), sd[:6], rtol=1e-8)

    # At the best rate, the bands are those of a flat prior on it.
    _, mean, sd = joint(rounds, peers, rate_sd=100)
    result, alpha, plan = model.smooth([mean[-1], NOISE]), 2 * stats.norm.sf(1), [160.0, 170.0]
    band = np.log(result.price_to_book(alpha))
    assert_allclose(band, (mean + np.outer([0, -1, 1], sd)).T[:6], atol=1e-5)
    _, mean, sd = joint(rounds, peers, plan, rate_sd=100)
    band = np.log(result.forecast_value(2, plan, alpha=alpha).div(plan, axis=0))
    assert_allclose(band, (mean + np.outer([0, -1, 1], sd)).T[6:8], atol=1e-5)


def test_a_round_counts_for_less_the_later_it_comes_and_not_in_a_filtered_value():
    before = StateSpace(BOOK, dynamics=LAW).smooth([RATE, NOISE])
    days = ["2024-12-31", "2025-01-01", "2025-06-01", "2026-01-01", "2030-01-01"]
    fits = [
        StateSpace(BOOK, price_to_book={d: 4}, dynamics=LAW).smooth(before.params) for d in days
    ]
    values = [fit.value()["estimate"].iloc[-1] for fit in [*fits, before]]
    assert (np.diff(values) < 0).all()
    assert_allclose(values[1], values[0], rtol=0.01)
    assert_allclose(
        fits[1].value(filtered=True)["estimate"], before.value(filtered=True)["estimate"]
    )


def test_simulated_values_pass_through_the_round():
    result = StateSpace(BOOK, 0.03 * BOOK, price_to_book={"2025-12-31": 6.0}, benchmark=PEERS).fit()
    book = BOOK.iloc[-1] * (1 + result.forecast(1).item())
    value, lower, upper = result.forecast_value(1).iloc[0]
    assert_allclose(value, 6 * book, rtol=0.03)
    assert upper / lower < 1.4
    assert_allclose(
        result.simulate(1, repetitions=4000, rng=0).mean(axis=1), result.forecast(1), atol=0.003
    )


@pytest.mark.parametrize(
    "index", [YEARS, YEARS.to_period("Y"), YEARS.year, YEARS.tz_localize("CET")]
)
def test_a_round_survives_saving_and_goes_to_an_appended_statement(index, tmp_path):
    book, rounds = BOOK.set_axis(index), {"2021-02-01": 2.0, "2024-10-01": 4.0, "2026-03-01": 5.0}
    result = StateSpace(book[:-1], price_to_book=rounds).fit()
    assert result.value().index.equals(index[:-1])
    assert "the latest at 2026-03-01" in " ".join(result.summary().as_text().split())
    result.save(tmp_path / "fit.rrr")
    again = rrr_sm.load(tmp_path / "fit.rrr")
    assert_allclose(again.forecast_value(3), result.forecast_value(3))
    for new, changed in ((None, {}), ({"2024-12-31": 3.0}, {"2024-10-01": 3.0})):
        whole = StateSpace(book, price_to_book=rounds | changed).smooth(result.params)
        if new and not isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
            new = {2024: 3.0}
        assert_allclose(again.append(book[-1:], price_to_book=new).value(), whole.value())
    dots = [line.get_ydata() for line in result.plot().axes[1].lines if line.get_marker() == "o"]
    assert_allclose(dots[0], [4, 5])
    plt.close("all")


@pytest.mark.parametrize(
    "options", [{}, {"dynamics": "estimate"}, {"dynamics": "estimate", "form": "level"}]
)
def test_every_form_takes_a_round_with_other_companies_and_variables(options):
    first = moving_ratio(44, 0, every=3)
    data = side_by_side(A=first, B=moving_ratio(44, 1, every=4))
    anchors, plan = data["anchor"].iloc[:43], (data["book"][40:43], data["dividend"][40:43])
    with collect_warnings():
        model = state_space(
            data[:40], price_to_book=anchors, economic=first["inflation"], **options
        )
        result = model.fit(maxiter=30)
        future = result.forecast_value(3, *plan)
        assert len(result.value()) == len(result.value(filtered=True)) == 80
        without = state_space(data[:40], economic=first["inflation"], **options)
        blind = without.smooth(result.params).forecast_value(3, *plan)
    assert result.nobs == len(result.resid) == 39
    known, row = (anchors * data["book"])["A"].iloc[42], ("A", first.index[42])
    assert future.loc[row, "lower"] < known < future.loc[row, "upper"]
    assert abs(future.loc[row, "estimate"] - known) < abs(blind.loc[row, "estimate"] - known)

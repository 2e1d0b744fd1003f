"""A call that takes more memory than the limit is refused, whichever of its sizes is large."""

import tracemalloc

import pytest

from rrr_sm import ConjugateBVAR, InputError, MinnesotaPrior
from rrr_sm.core import limits
from tests.bayes.oracles import noise

CALLS = {
    "sample": lambda result: result.sample(24),
    "simulate": lambda result: result.simulate(1, repetitions=24),
    "forecast": lambda result: result.forecast(2),
    "irf": lambda result: result.irf(0),
    "rate": lambda result: result.required_return("arithmetic", annualize=False),
}


@pytest.mark.parametrize("name", CALLS)
def test_the_guard_counts_what_a_wide_model_takes(name, monkeypatch):
    model = ConjugateBVAR(0.05 * noise(40, 80), prior=MinnesotaPrior(0.01))
    first, second = model.fit(draws=24), model.fit(draws=24)
    tracemalloc.start()
    CALLS[name](first)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 0.9 * peak)
    with pytest.raises(InputError, match="over the limit"):
        CALLS[name](second)


def test_draws_that_are_not_kept_have_a_limit_too(returns):
    with pytest.raises(InputError, match="over the limit"):
        ConjugateBVAR(returns).fit(draws=10**12).forecast(2)


def test_a_summary_of_too_many_parameters_is_refused(returns, monkeypatch):
    result = ConjugateBVAR(returns, 0).fit(draws=2)
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 10_000)
    with pytest.raises(InputError, match="summary of 9 parameters"):
        result.summary()

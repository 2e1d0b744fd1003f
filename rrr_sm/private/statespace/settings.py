"""The state-space model's settings: which go together, and the names of what they make."""

from __future__ import annotations

from itertools import chain
from typing import Any

import numpy as np

from rrr_sm.base.names import coefficient_names, covariance_names
from rrr_sm.core.errors import InputError, warn
from rrr_sm.core.limits import check_memory
from rrr_sm.core.types import Array
from rrr_sm.inputs.arguments import check_choice
from rrr_sm.inputs.future import assumed_psi
from rrr_sm.private.accounts import Accounts, lagged
from rrr_sm.private.statespace.anchors import Anchors
from rrr_sm.private.statespace.dynamics import LISTED, PriceToBookDynamics, at_frequency
from rrr_sm.private.statespace.engine.specification import Specification


def held_dynamics(
    given: Any, accounts: Accounts, form: str, state_order: int, has_benchmark: bool
) -> PriceToBookDynamics | None:
    """The known dynamics at the statements' frequency, or None if they are to be estimated."""
    if not isinstance(given, PriceToBookDynamics):
        check_choice(given, "dynamics, if not a PriceToBookDynamics,", ("listed", "estimate"))
    if form == "level":
        _check_level_form(accounts, given, has_benchmark)
    if given == "estimate":
        return None
    if state_order != 1:
        raise InputError('Known dynamics have state_order=1. Or pass dynamics="estimate".')
    held: PriceToBookDynamics = LISTED[has_benchmark] if given == "listed" else given
    if held.relative not in (None, has_benchmark):
        raise InputError(
            f"These dynamics were fitted {'with' if held.relative else 'without'} a benchmark. "
            "Give from_peers and the model the same benchmark, or give neither one."
        )
    if accounts.sample.periods_per_year is None and given == "listed":
        warn(
            "The statements' frequency is not clear from their labels, so they are taken as "
            "quarterly. Pass periods_per_year: 1 for annual statements, 4 for quarterly."
        )
    return at_frequency(held, accounts.sample.periods_per_year or held.periods_per_year)


def _check_level_form(accounts: Accounts, dynamics: Any, has_benchmark: bool) -> None:
    if not accounts.pays.all():
        names = accounts.names(~accounts.pays)
        raise InputError(
            f'form="level" takes dividend payers only, and {names} paid none. Use form="log".'
        )
    if dynamics != "estimate":
        raise InputError('Known dynamics are in logs: form="level" needs dynamics="estimate".')
    if has_benchmark:
        raise InputError('form="level" takes no benchmark. Use form="log", or pass it as exog.')


def specification(
    accounts: Accounts,
    anchors: Anchors,
    benchmark: Array,
    form: str,
    dynamics: PriceToBookDynamics | None,
    state_order: int,
    anchor_sd: float,
) -> Specification:
    """The model's arrays. Periods after the last statement are gaps, which hold only anchors."""
    sample, ahead = accounts.sample, len(anchors.ratios) - len(accounts.index)

    def padded(values: Array) -> Array:
        return np.vstack([values, np.full((ahead, values.shape[1]), np.nan)])

    economic = padded(accounts.economic)
    spec = Specification(
        growth=padded(accounts.with_first_row(sample.y[:, : sample.n_companies])),
        payout=padded(accounts.payout),
        anchors=anchors.ratios,
        elapsed=anchors.elapsed,
        benchmark=np.vstack([benchmark, *[benchmark[-1]] * ahead]),
        exog=accounts.with_first_row(
            np.vstack([sample.psi, assumed_psi(sample, None, ahead, None)]) if ahead else sample.psi
        ),
        lags=lagged(economic, accounts.order),
        economic=economic,
        observed=np.r_[accounts.observed, np.zeros(ahead, bool)],
        last=len(accounts.index) - 1,
        form=form,
        dynamics=dynamics,
        state_order=state_order,
        anchor_sd=anchor_sd,
    )
    _check_size(spec)
    return spec


def _check_size(spec: Specification) -> None:
    """Refuse a model that has too few periods, or needs too much memory."""
    widest = spec.regressors.shape[1] + spec.shapes["persistence"][1]
    rows, needed = int(spec.observed.sum()), widest + spec.k_measured
    if rows < needed:
        raise InputError(
            f"The {rows} usable periods are too few for this model, which needs {needed}. Use "
            "fewer companies, variables or lags, known dynamics, or PrivateCompanyBVAR."
        )
    terms = spec.k_states + spec.k_measured + 2 * widest + spec.n * spec.exog.shape[1]
    floats = (12 * len(spec.observed) + 4 * spec.k_coefs) * terms**2 / 2 + 6 * spec.k_coefs**2
    floats += 4 * spec.k_coefs * len(spec.observed) * spec.k_states
    check_memory(floats, "This state-space model", "Fit the companies one by one: fit_each.")


def parameter_names(spec: Specification, accounts: Accounts) -> list[str]:
    """In the order of ``Specification.shapes``, and then of the covariances' lower triangles."""
    sample, n = accounts.sample, spec.n
    regressors = sample.psi_names + accounts.lag_names
    ratios = [f"ratio.{name}" if n > 1 else "ratio" for name in accounts.companies]
    lags = [
        f"ar.L{lag + 1}" if n == 1 else f"L{lag + 1}.{ratio}"
        for lag in range(spec.shapes["persistence"][1] // n)
        for ratio in ratios
    ]
    names = [*chain(*coefficient_names(sample.names, sample.psi_names)[:n])]
    names += chain(*coefficient_names(sample.names, regressors)[n:])
    names += [f"{ratio}.{lag}" for ratio in ratios for lag in lags]
    names += [f"{ratio}.{regressors[j]}" for ratio in ratios for j in spec.driver_columns]
    names += [f"{ratios[i]}.initial" for i in np.flatnonzero(spec.anchored & bool(lags))]
    groups = ("", sample.names), ("ratio.", accounts.companies)
    for prefix, group in groups[: len(spec.covariance_sizes)]:
        upper = covariance_names(group)
        names += [prefix + upper[j, i] for i in range(len(group)) for j in range(i + 1)]
    return names

"""The valuation that the smoothed state implies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from rrr_sm.core.errors import IdentificationWarning, warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.private.bands import normal_band
from rrr_sm.private.plan import Plan
from rrr_sm.private.statespace.engine.em import Smoothing
from rrr_sm.private.statespace.engine.projection import Projection
from rrr_sm.private.statespace.engine.specification import Specification
from rrr_sm.private.statespace.engine.uncertainty import Uncertainty, filtered_states
from rrr_sm.private.valuation import PATHS, Valuation


@dataclass
class HiddenRatio(Valuation):
    """The state's bands, widened by the uncertainty of the coefficients."""

    solution: Smoothing
    uncertainty: Uncertainty
    names: list[str]  # of the parameters
    arguments: Mapping[str, Any]  # the model's

    @property
    def _spec(self) -> Specification:
        return self.solution.equations.spec

    @property
    def _unanchored(self) -> Array:
        """The companies whose ratio nothing holds in place."""
        return np.asarray(~self._spec.anchored & (self._spec.dynamics is None))

    def warn_if_unanchored(self) -> None:
        if self._unanchored.any():
            warn(self.why_no_ratio(self._unanchored), IdentificationWarning)

    def warn_if_open(self) -> None:
        flat = self.uncertainty.coefficient_cov[1]
        if flat.any():
            warn(
                f"The data do not pin down {[self.names[i] for i in np.flatnonzero(flat)]}, so the "
                'bands are too narrow. Add anchors, drop variables, or use dynamics="listed".',
                IdentificationWarning,
            )
        frozen = self._spec.covariances(self.uncertainty.on_floor * 1.0)[1:]
        if frozen and frozen[0].any():
            warn(
                "The ratio's own shocks are estimated at zero, so the bands and the required "
                'return\'s interval are far too narrow. Add anchors, or use dynamics="listed".',
                IdentificationWarning,
            )

    def _band(self, centre: Array, sd: Array, alpha: float) -> Array:
        self.warn_if_open()
        band = normal_band(np.where(self._unanchored, np.nan, centre), sd, alpha)
        with np.errstate(over="ignore"):
            return np.asarray(band if self._spec.form == "level" else np.exp(band))

    @cached_property
    def _filtered_states(self) -> Array:
        return filtered_states(self.solution)

    def ratios(self, alpha: float, filtered: bool) -> Array:
        states = self._filtered_states if filtered else self.solution.output.smoothed_state
        centre = states[: self._spec.n].T + self._spec.benchmark
        return self._band(centre, self.uncertainty.ratio_sd(filtered), alpha)[: self._spec.last + 1]

    def projected_ratios(self, plan: Plan, alpha: float) -> Array:
        projection = Projection(self.solution, plan, self.uncertainty)
        return self._band(*projection.given_accounts(*plan.rates(self.accounts)), alpha)

    def paths(self, plan: Plan, rng: np.random.Generator) -> tuple[Array, Array]:
        self.warn_if_open()
        projection = Projection(self.solution, plan, self.uncertainty)
        gross, ratio, _ = projection.paths(PATHS, rng, mirrored=True)
        return gross, np.where(self._unanchored[:, None], np.nan, ratio)

    @property
    def anchors(self) -> tuple[Array, Array]:
        return self._spec.anchors, self._spec.elapsed

    def why_no_ratio(self, which: Array) -> str:
        if (which & self._unanchored).any():
            return (
                "Book values and dividends alone do not fix the level of the ratio, so the value "
                f"of {self.accounts.names(self._unanchored)} is NaN, and the required return and "
                "forecasts may be far off. Give known ratios as price_to_book=, or use "
                'dynamics="listed".'
            )
        return (
            f"The ratio of {self.accounts.names(which)}, or an end of its band, is not a number "
            "above zero at some dates, and is shown as NaN. Add anchors, or use "
            'form="log" with dynamics="listed".'
        )

    def notes(self) -> list[str]:
        accounts, arguments, d, notes = self.accounts, self.arguments, self._spec.dynamics, []
        benchmark = arguments["benchmark"]
        for company, known in arguments["price_to_book"].notna().items():
            of = f" of {company}" if len(accounts.companies) > 1 else ""
            if known.any():
                latest = dates.show(known.index[known][-1])
                since = "before it" if known.iloc[len(accounts.index) :].any() else "since"
                notes.append(
                    f"The value{of} rests on {known.sum()} anchor(s), the latest at {latest}, and "
                    f"on the accounts {since}."
                )
            else:
                basis = "is unknown" if d is None else "is that of a typical peer"
                notes.append(f"Without an anchor, the level of the ratio{of} {basis}.")
        if d is None:
            notes.append(
                "The ratio's dynamics are estimated from these data alone. On real companies that "
                "gives bands and intervals that are far too narrow."
            )
        else:
            listed = arguments["dynamics"] == "listed"
            source = "for large listed US companies that survived" if listed else "given"
            notes.append(
                f"The ratio{' to the benchmark' * (benchmark is not None)} is assumed to "
                f"move with persistence {d.persistence:.3f} and volatility {d.volatility:.3f} a "
                f"period, as {source}."
            )
        if isinstance(benchmark, float):
            notes.append(
                f"The benchmark is held at {benchmark:g}, so the bands leave out its moves."
            )
        return [
            *notes,
            "This model ignores earnings and revenue, which are what buyers pay for. To value the "
            "company from them too, use PrivateCompanyValuation.",
            "No discount for illiquidity is made, beyond any in the anchors.",
        ]

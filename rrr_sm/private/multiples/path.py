"""The path of one company's value: its appraisals and known values, smoothed."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from rrr_sm.core.errors import EstimationError
from rrr_sm.core.types import Array
from rrr_sm.private.bands import normal_band
from rrr_sm.private.multiples.appraisal import MOST_RISK
from rrr_sm.private.multiples.company import Company
from rrr_sm.private.multiples.data.calendar import NOTHING, YEAR, Dated, latest
from rrr_sm.private.multiples.data.periods import sums_by_statement
from rrr_sm.private.multiples.smoother import APPRAISAL_SD, Smoother

#: The bounds on what one payment does to the log value: a tenth is left, or it grows a hundredfold.
JUMP_RANGE = (np.log(0.1), np.log(100))


class Path:
    """A company's log value on its own days and on the ``wanted`` ones."""

    def __init__(self, company: Company, wanted: Array = NOTHING.days) -> None:
        self.company = company
        self.days = days = np.unique(np.concatenate([company.days, company.payments.days, wanted]))
        self._statements = self._rows(company.figures.days[company.used])
        self._known = rows = self._rows(company.known.days)
        self._logs, self._sds = np.full((2, len(days), 2), np.nan)
        self._logs[self._statements, 0] = np.log(company.appraisal.value[company.used])
        self._sds[self._statements, 0] = APPRAISAL_SD
        self._logs[rows, 1] = np.log(company.known.values)
        self._sds[rows, 1] = company.anchor_sd
        self._trend = company.market.trend(days)
        self._smoother = self._build(self._sds)
        #: What each payment of capital does to the log value.
        self.jumps = np.zeros(len(company.payments.days))
        #: The moves that are no news, summed up to each day, and the observations without them.
        self._moves, self._news = self._trend, self._logs - self._trend[:, None]
        if len(self.jumps):
            self._settle_capital()
        self.mean = self._smoother.mean(self._news) + self._moves
        self.sd = self._smoother.sd * self._widening(company.known.days)

    def _rows(self, days: Array) -> Array:
        return np.searchsorted(self.days, days)

    def _build(self, sds: Array) -> Smoother:
        return Smoother(self.days / YEAR, sds, self.company.dynamics, *self.company.scales)

    def _settle_capital(self) -> None:
        """Find the jumps at which each payment moves the value by its own amount."""
        company = self.company
        (paid_on, paid), statements = company.payments, company.figures.days
        rows, after = self._rows(paid_on), self.days[:, None] >= paid_on
        # What capital does to the appraisal, beyond what it does to the value, fades as z does.
        age = (statements[company.used][:, None] - statements) / YEAR
        fading = (age >= 0) * np.exp(-np.abs(age) / company.dynamics.gap_years)
        undone = company.undone()
        for _ in range(1000):
            self._moves = self._trend + after @ self.jumps
            self._news = self._logs - self._moves[:, None]
            jumps = sums_by_statement(Dated(paid_on, self.jumps), statements)
            self._news[self._statements, 0] -= fading @ (undone - jumps)
            # Solved at the geometric mean of the values before and after, the equation converges
            # whether the evidence lies before the payment or after it.
            middle = self._smoother.mean(self._news)[rows] + self._moves[rows] - self.jumps / 2
            step = np.clip(2 * np.arcsinh(-paid / 2 * np.exp(-middle)), *JUMP_RANGE) - self.jumps
            if np.abs(step).max() < 1e-10:
                return
            self.jumps = self.jumps + step
        raise EstimationError(
            f"No path of value fits the capital that {company} raised and paid out. Check "
            "that capital_raised and dividends are in the unit of the other figures."
        )

    def _widening(self, known: Array) -> Array:
        """The factor on each day's sd for the capital paid out since the last of these days.

        A payout leaves the error as large an amount as it was, and so a larger share of the value.
        That fades as the payout's effect on the appraisal does.
        """
        company, paid_on = self.company, self.company.payments.days
        age = (self.days[:, None] - paid_on) / YEAR
        counts = (age >= 0) & (latest(known, self.days)[:, None] == latest(known, paid_on - 1))
        fading = counts * np.exp(-np.abs(age) / company.dynamics.gap_years)
        factor = np.exp(fading @ np.maximum(-self.jumps, 0))
        return np.asarray(np.minimum(factor, MOST_RISK / company.scales[0]))

    def band(self, days: Array, alpha: float, filtered: bool = False) -> Array:
        """Any days × (estimate, lower, upper) of the value."""
        if filtered:
            band = np.full((len(days), 3), np.nan)
            for row, day in enumerate(days[:, None]):
                then = self.company.until(day[0])
                if then.has_evidence:
                    band[row] = Path(then, day).band(day, alpha)
            return band
        path = self if np.isin(days, self.days).all() else Path(self.company, days)
        rows = path._rows(days)
        return np.asarray(np.exp(normal_band(path.mean[rows], path.sd[rows], alpha)))

    def today(self, alpha: float) -> Array:
        """The band on the last day."""
        return np.asarray(self.band(self.days[-1:], alpha)[0])

    def weights(self) -> Array:
        """How much each known value counts on the last day. The statements have the rest."""
        return np.array([self._smoother.weight(row, 1) for row in self._known])

    @cached_property
    def _of_statements(self) -> tuple[Array, Array]:
        """The log value's mean and sd without the known values, and with the same jumps."""
        smoother = self._build(self._sds * (1, np.nan))
        return smoother.mean(self._news) + self._moves, smoother.sd

    def from_statements(self, alpha: float) -> Array:
        """The band on the last day from the statements alone."""
        mean, sd = self._of_statements
        return np.asarray(np.exp(normal_band(mean, sd * self._widening(NOTHING.days), alpha)[-1]))

    def from_known(self, position: int, alpha: float) -> Array:
        """The band on the last day from one known value, grown as the statements' value has.

        The log estimate is the mean of these and of the statements' own, at ``weights``.
        """
        row, sds = self._known[position], self._sds.copy()
        sds[np.arange(len(sds)) != row, 1] = np.nan
        smoother = self._build(sds)
        if not len(self._statements):
            mean, sd = smoother.mean(self._news)[-1] + self._moves[-1], smoother.sd[-1]
        else:
            means, own_sd = self._of_statements
            mean = self._logs[row, 1] + means[-1] - means[row]
            # The weight is the covariance of the two dates' errors over this variance.
            variance = own_sd[row] ** 2 + sds[row, 1] ** 2
            sd = np.sqrt(max(own_sd[-1] ** 2 + variance * (1 - 2 * smoother.weight(row, 1)), 0))
        sd *= self._widening(self.days[[row]])[-1]
        return np.asarray(np.exp(normal_band(mean, sd, alpha)))

    def carry(self, day: float) -> float:
        """The factor by which the moves that are no news take a value from a day to the last."""
        return float(np.exp(self._moves[-1] - self._moves[np.searchsorted(self.days, day)]))

    def surprises(self) -> tuple[Array, Array]:
        """Each known log value less the nearest appraisal, and the years between the two."""
        apart = np.abs(self.days[self._known, None] - self.days[self._statements])
        nearest = self._statements[apart.argmin(axis=1)]
        level = self._logs - self._moves[:, None]
        return level[self._known, 1] - level[nearest, 0], apart.min(axis=1) / YEAR

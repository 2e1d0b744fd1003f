"""The adjusted close, the traded close and the dividends, checked against each other."""

from __future__ import annotations

from typing import Any

import numpy as np

from rrr_sm.core.errors import warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.io.readers.roles.figures import Figure, show_day

#: Splits that are not of a whole number for one, or the reverse.
_SMALL_SPLITS = np.array([5 / 4, 4 / 3, 3 / 2, 5 / 3, 5 / 2])
#: A dividend may be listed by its day of payment, this many days after the price allowed for it.
_UNTIL_PAID = 60


class Closes:
    """The dividends that an adjusted close implies beside the traded one, and those listed.

    Both are shares of the previous close, for every row but the first.
    """

    def __init__(self, raw: Figure, adjusted: Figure, paid: Figure | None, rounding: Any) -> None:
        self.raw, self.adjusted, self.paid = raw, adjusted, paid
        ratio = adjusted.values / raw.values
        rows = np.flatnonzero(~np.isnan(ratio))
        self.days, self.closes = dates.day_numbers(raw.index)[rows], raw.values[rows]
        self.ends = dates.closing_days(raw.index)[rows]  # a bar may be dated on its first day
        self.steps = ratio[rows[1:]] / ratio[rows[:-1]]
        self.implied, self.listed = 1 - 1 / self.steps, self._by_row(paid)
        self.moves = np.diff(np.log(self.closes))
        self.slack = rounding[rows[1:]] + rounding[rows[:-1]] + 2e-4

    def _by_row(self, paid: Figure | None) -> Array:
        if paid is None:
            return np.zeros(len(self.steps))
        days, values = paid.known()
        sums = np.bincount(np.searchsorted(self.ends, np.floor(days)), values, len(self.days) + 1)
        return np.asarray(sums[1 : len(self.days)] / self.closes[:-1])

    def splits(self) -> tuple[Array, Array] | None:
        """The days and ratios of the splits that only the adjusted close allows for."""
        rows = np.flatnonzero(((self.steps > 1.2) | (self.steps < 0.83)) & (self.listed < 0.1))
        steps = self.steps[rows] * (1 - self.listed[rows])
        size = np.maximum(steps, 1 / steps)
        options = np.column_stack([np.rint(size), np.tile(_SMALL_SPLITS, (len(rows), 1))])
        nearest = options[np.arange(len(rows)), abs(options - size[:, None]).argmin(axis=1)]
        # A fault in the adjusted close makes that one jump, and a split the traded one.
        move = self.moves[rows]
        fits = (abs(size / nearest - 1) < 0.02) & (abs(move + np.log(steps)) < abs(move))
        ratios = np.where(steps > 1, nearest, 1 / nearest)
        return (self.days[rows[fits] + 1], ratios[fits]) if fits.any() else None

    def check(self, gains: Figure | None, follows_adjusted: bool, doubt: bool) -> None:
        """Warn of the first date on which the two closes and the dividends cannot all be right."""
        if not len(self.steps):
            return
        still = (abs(self.implied) <= self.slack).all()
        if still and self.paid is None and follows_adjusted and doubt and np.ptp(self.days) > 700:
            warn(
                f"{self.adjusted} moves just as {self.raw.column.header!r} does, so it shows "
                "no dividend and the returns may lack them. Pass dividends= with a file of "
                "them, or adjusted=True if none were paid."
            )
        if not follows_adjusted and (still or self.paid is None):
            return
        noise = float(np.median(abs(self.moves)))
        if self.paid is None:
            # No dividend is negative, and a large one makes the traded close fall.
            unfelt = (self.implied > max(0.1, 6 * noise)) & (self.moves > -self.implied / 3)
            rows = np.flatnonzero(unfelt | (self.implied < -0.01 - self.slack))
        else:
            rows = self._unmatched(self.paid, gains, noise, 0.01 if follows_adjusted else 0.002)
        if not (follows_adjusted or doubt):  # the user has chosen the dividends over the other
            rows = rows[self.listed[rows] == 0]
        for row in rows[:1]:
            remedy = (
                "the adjusted close. To use the close and its dividends, pass adjusted=False"
                if follows_adjusted
                else "the close and its dividends. To use the adjusted close, pass adjusted=True"
            )
            warn(
                f"{self.adjusted} disagrees with {self.paid or self.raw} on {len(rows)} date(s). "
                f"At {show_day(self.days[row + 1])} it allows for a dividend of "
                f"{round(self.implied[row], 5) * self.closes[row] + 0:.4g}, and "
                f"{self.listed[row] * self.closes[row]:.4g} is listed. The returns follow {remedy}."
            )

    def _unmatched(self, paid: Figure, gains: Figure | None, noise: float, least: float) -> Array:
        """The rows whose two dividends differ, unless another row makes up for it."""
        most = self.listed + self._by_row(gains)
        gap = self.implied - np.clip(self.implied, self.listed, most)
        # Between two rows, the price on the day of the dividend is not known.
        leeway = np.expm1(0.2 + abs(self.moves) + 3 * noise)
        leeway = np.where(gap < 0, np.minimum(leeway / (1 + leeway), 0.75), leeway)
        allowed = np.where(most != 0, leeway * abs(most), least)
        rows = np.flatnonzero(abs(gap) > allowed + self.slack)
        if abs(gap[rows]).sum() < 0.005:  # too little to matter, unless it is a whole dividend
            rows = rows[abs(gap[rows]) > 0.75 * abs(most[rows])]
        # A vendor may date a dividend one row off, and another file by its day of payment.
        lag, days = _UNTIL_PAID * (paid.source is not self.raw.source), self.ends[1:]
        paid_days, values = paid.known()
        later = paid_days > days[-1]
        days = np.append(days, paid_days[later])
        gap = np.append(gap, -values[later] / self.closes[-1])
        rows = rows[
            (gap[rows] > 0) | (days[rows] >= self.ends[0] + lag) | (self.implied[rows] > least)
        ]
        first = np.minimum(rows - 1, np.searchsorted(days, days[rows] - lag)).clip(0)
        last = np.maximum(rows + 2, np.searchsorted(days, days[rows] + lag, side="right"))
        near = zip(rows, first, last, strict=True)
        return np.compress([(gap[a:b] / gap[row]).min() > -0.5 for row, a, b in near], rows)


def warn_of_double_gains(figures: dict[str, Figure]) -> None:
    """A fund's dividends may hold its capital gains, which the adjusted close then adds again."""
    price, paid, raw = figures["price"], figures["dividend"], figures.get("traded")
    days, values = price.known()
    (gain_days, gain), (paid_days, total) = figures["gains"].known(), paid.known()
    rows = np.searchsorted(days, gain_days)
    inside = (gain > 0) & (rows > 0) & (rows < len(days)) & np.isin(gain_days, paid_days)
    rows, gain = rows[inside], gain[inside]
    total = total[np.searchsorted(paid_days, gain_days[inside])]
    before = np.interp(days[rows - 1], *raw.known()) if raw else values[rows - 1] + total + gain
    excess, size = values[rows] / values[rows - 1] - 1, gain / before
    twice = (total >= gain) & (size > 0.005)
    if raw:
        added = excess - (np.interp(days[rows], *raw.known()) / before - 1)
        twice &= added > (total + gain / 2) / before
    elif len(values) > 5:
        twice &= size > 2 * np.median(abs(np.diff(np.log(values))))
    # If they are counted twice, the adjusted close rises by the gains where it should stay level.
    twice &= (excess > size / 2) & (excess[twice].sum() > size[twice].sum() / 2)
    if twice.any():
        warn(
            f"{price} gains {excess[twice][0]:.1%} on {show_day(days[rows[twice][0]])}, when "
            f"capital gains were paid that {paid.column.header!r} seems to hold too. The adjusted "
            "close may count them twice. Use the traded close and the dividends, with "
            "adjusted=False."
        )


def warn_if_adjusted_unseen(price: Figure, paid: Figure) -> None:
    """A close that is in whole cents only from its last dividend on has been adjusted for it."""
    cents = 100 * price.values[-400:]
    odd = np.flatnonzero(abs(cents - np.rint(cents)) > 0.004)
    if len(odd) < 10 or odd[-1] + 5 >= len(cents):
        return
    days, values = paid.known()
    # The last close before a dividend falls by just that dividend, and so stays in whole cents.
    before, after = dates.day_numbers(price.index[-400:])[[odd[-1], odd[-1] + 3]]
    if (values > 0).any() and before < days[values > 0].max() <= after:
        warn(
            f"{price} is in whole cents only from its last dividend on, so it seems to be adjusted "
            "for dividends, which were added again. Pass adjusted=True, or else adjusted=False."
        )

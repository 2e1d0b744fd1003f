"""Splits applied to prices and dividends, and the two closes checked against each other."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from rrr_sm.core.errors import warn
from rrr_sm.core.types import Array
from rrr_sm.inputs import dates
from rrr_sm.io.readers.roles.figures import Company, Figure

#: Splits that are not of a whole number for one, or the reverse.
_SMALL_SPLITS = np.array([5 / 4, 4 / 3, 3 / 2, 5 / 3, 5 / 2])
#: A dividend may be listed by its day of payment, this many days after the price allowed for it.
_UNTIL_PAID = 60


class Splits(NamedTuple):
    """The days on which a split took effect, and the new shares for each old one."""

    days: Array
    ratios: Array


def reconcile_prices(name: Any, company: Company, doubt: bool, notes: list[str]) -> None:
    """Apply a company's splits, and warn where its columns contradict each other.

    ``doubt`` says that the user has not told whether the prices allow for dividends.
    """
    figures = company.figures
    raw, adjusted = ("traded", "price") if company.adjusted else ("price", "adjusted")
    both = raw in figures and adjusted in figures
    rounding = _rounding(figures[raw]) + _rounding(figures[adjusted]) if both else 0.0
    if stated := _stated_splits(figures):
        _apply_splits(name, company, raw, *stated, notes)
    if both:
        closes = _Closes(figures[raw], figures[adjusted], figures.get("dividend"), rounding)
        if (shown := closes.splits()) is not None:
            _apply_splits(name, company, raw, shown, None, notes)
            closes = _Closes(figures[raw], figures[adjusted], figures.get("dividend"), rounding)
        if company.adjusted:
            closes.check_adjusted(figures.get("gains"), doubt)
        else:
            closes.check_dividends()
    elif doubt and "dividend" in figures and not company.adjusted:
        _warn_if_adjusted_unseen(figures["price"], figures["dividend"])
    if company.adjusted and {"gains", "dividend"} <= figures.keys():
        _warn_of_double_gains(
            figures["price"], figures.get("traded"), figures["dividend"], figures["gains"]
        )


def _rounding(price: Figure) -> Array:
    """By what share of itself each price may be off, for the digits that it was written with."""
    cents = 100 * price.values[-200:]
    return np.asarray((5e-5 if (abs(cents - np.rint(cents)) > 1e-6).any() else 5e-3) / price.values)


def _stated_splits(figures: dict[str, Figure]) -> tuple[Splits, bool] | None:
    """The splits in a file, and whether files with that column have their prices as traded."""
    for role in "divisor", "splits", "added shares":
        if role in figures:
            days, values = figures[role].known()
            values = values + (role == "added shares")
            days, values = days[values > 0], values[values > 0]
            if role == "divisor":
                days, values = days[1:], values[:-1] / values[1:]
            split = abs(values - 1) > 1e-9
            as_traded = role != "splits" or figures[role].column.rank > 0
            return (Splits(days[split], values[split]), as_traded) if split.any() else None
    return None


def _apply_splits(
    name: Any, company: Company, raw: str, splits: Splits, as_traded: bool | None, notes: list[str]
) -> None:
    """Bring prices and amounts per share to the shares of the last date.

    With ``as_traded`` None, the splits are those that the two closes show, and need no check.
    """
    figures, source = company.figures, company.figures["price"].source
    jumps = np.full(len(splits.days), as_traded is not False)
    for role in "price", "traded", "adjusted":
        if role not in figures or (as_traded is None and role != raw):
            continue
        own = jumps
        if as_traded is not None:
            own = _jumps(figures[role], splits, expected=as_traded and role == raw)
        figures[role] = _divided(figures[role], splits, own)
        jumps = own if role == raw and as_traded else jumps
    for role in "dividend", "gains", "book_value", "earnings", "revenue", "capital_raised":
        figure = figures.get(role)
        if figure is None or (role != "dividend" and figure.unit.per_share is False):
            continue
        if figure.source is source:
            figures[role] = _divided(figure, splits, jumps)
        elif role == "dividend" and jumps.any():
            figures[role] = _divided(figure, splits, jumps & _steps(figure, splits))
    if jumps.any():
        when = ", ".join(map(_show, splits.days[jumps][:5]))
        notes.append(f"The figures per share of {name} are adjusted for the splits of {when}.")


def _show(day: float) -> str:
    return str(np.datetime64(int(day), "D"))


def _divided(figure: Figure, splits: Splits, applied: Array) -> Figure:
    later = np.append(np.cumprod(np.where(applied, splits.ratios, 1)[::-1])[::-1], 1)
    rows = np.searchsorted(splits.days, dates.day_numbers(figure.index), side="right")
    return figure.restated(figure.values / later[rows])


def _jumps(price: Figure, splits: Splits, expected: bool) -> Array:
    """At which splits a price jumps: as ``expected``, unless its moves clearly say otherwise."""
    days, values = price.known()
    moves, size = np.diff(np.log(values), prepend=np.nan), np.log(splits.ratios)
    rows = np.searchsorted(days, splits.days)
    usual = abs(np.delete(moves, [0, *rows[rows < len(days)]] if len(days) else []))
    noise = max(1.48 * np.median(usual), 0.01) if len(usual) else 0.02
    move = np.append(moves, np.nan)[rows]
    misfit, other = abs(move + size * expected), abs(move + size * (not expected))
    doubtful = (misfit > 2 * other) & (abs(size) > 0.18)
    clear = doubtful & (misfit > 4 * noise)
    for day in splits.days[doubtful & ~clear if expected else clear][:1]:
        found = "hardly moves" if expected else "should allow for it, but jumps"
        warn(
            f"A split is stated for {_show(day)}, and {price} {found}. The split was applied to "
            "it: check the prices around that date."
        )
    return np.asarray(clear != expected)


def _steps(dividends: Figure, splits: Splits) -> Array:
    """At which splits the dividends of another file change too, as those that were paid do."""
    days, values = dividends.known()
    days, values = days[values > 0], values[values > 0]
    rows, size = np.searchsorted(days, splits.days), np.log(splits.ratios)
    step = np.concatenate([[np.nan], np.diff(np.log(values)), [np.nan]])[rows]
    level = abs(step) < abs(step + size)
    for day in splits.days[level & (abs(size) > 0.18) & (abs(size) < 0.6)][:1]:
        warn(
            f"{dividends} hardly changes at the split of {_show(day)}, and was taken to allow for "
            "it. If the amounts are those that were paid, divide the earlier ones by the split."
        )
    return np.asarray(~level)


class _Closes:
    """The dividends that an adjusted close implies beside the traded one, and those listed.

    Both are shares of the previous close, for every row but the first.
    """

    def __init__(self, raw: Figure, adjusted: Figure, paid: Figure | None, rounding: Any) -> None:
        self.raw, self.adjusted, self.paid = raw, adjusted, paid
        ratio = adjusted.values / raw.values
        rows = np.flatnonzero(~np.isnan(ratio))
        self.days, self.closes = dates.day_numbers(raw.index)[rows], raw.values[rows]
        self.steps = ratio[rows[1:]] / ratio[rows[:-1]]
        self.implied, self.listed = 1 - 1 / self.steps, self._by_row(paid)
        self.slack = rounding[rows[1:]] + rounding[rows[:-1]] + 2e-4

    def _by_row(self, paid: Figure | None) -> Array:
        if paid is None:
            return np.zeros(len(self.steps))
        days, values = paid.known()
        sums = np.bincount(np.searchsorted(self.days, days), values, len(self.days) + 1)
        return np.asarray(sums[1 : len(self.days)] / self.closes[:-1])

    def splits(self) -> Splits | None:
        """The splits that only the adjusted close allows for: steps of a simple ratio."""
        rows = np.flatnonzero(((self.steps > 1.2) | (self.steps < 0.83)) & (self.listed < 0.1))
        steps = self.steps[rows] * (1 - self.listed[rows])
        size = np.maximum(steps, 1 / steps)
        options = np.column_stack([np.rint(size), np.tile(_SMALL_SPLITS, (len(rows), 1))])
        nearest = options[np.arange(len(rows)), abs(options - size[:, None]).argmin(axis=1)]
        # A fault in the adjusted close makes that one jump, and a split the traded one.
        move = np.log(self.closes[rows + 1] / self.closes[rows])
        fits = (abs(size / nearest - 1) < 0.02) & (abs(move + np.log(steps)) < abs(move))
        ratios = np.where(steps > 1, nearest, 1 / nearest)
        return Splits(self.days[rows[fits] + 1], ratios[fits]) if fits.any() else None

    def check_adjusted(self, gains: Figure | None, doubt: bool) -> None:
        """Warn if the adjusted close, which gives the returns, misses or overstates dividends."""
        if self.paid is None:
            still = (abs(self.implied) <= self.slack).all()
            if doubt and still and len(self.days) and np.ptp(self.days) > 700:
                warn(
                    f"{self.adjusted} moves just as {self.raw.column.header!r} does, so it shows "
                    "no dividend and the returns may lack them. Pass dividends= with a file of "
                    "them, or adjusted=True if none were paid."
                )
            wrong = self.implied < -0.05 - self.slack
        else:
            most = self.listed + self._by_row(gains)
            gap = self.implied - np.clip(self.implied, self.listed, most)
            allowed = np.where(most != 0, 0.75 * abs(most), 0.01) + self.slack
            # A vendor may date the dividend one row earlier or later than the adjustment.
            near = np.pad(gap, 1)
            wrong = (abs(gap) > allowed) & (abs(gap + near[:-2] + near[2:]) > abs(gap) / 2)
        if wrong.any():
            row = int(wrong.argmax())
            warn(
                f"{self.adjusted} disagrees with the other columns on {wrong.sum()} date(s). At "
                f"{_show(self.days[row + 1])} it allows for a dividend of "
                f"{self.implied[row] * self.closes[row]:.4g}, and "
                f"{self.listed[row] * self.closes[row]:.4g} is listed. The returns follow the "
                "adjusted close. To use the close and its dividends instead, pass adjusted=False."
            )

    def check_dividends(self) -> None:
        """Warn if the dividends, which are added to the close, lack some that were paid."""
        if self.paid is None:
            return
        days, values = self.paid.known()
        listed = days[values > 0]
        rows = np.flatnonzero(self.implied > 0.002 + self.slack)
        # A bar that is dated on its first day covers the days until the next one.
        ends = self.days[np.minimum(rows + 2, len(self.days) - 1)] + _UNTIL_PAID
        absent = np.searchsorted(listed, self.days[rows] - 5) == np.searchsorted(listed, ends)
        if absent.any():
            warn(
                f"{self.adjusted} shows {absent.sum()} dividend(s) that {self.paid} lacks, first "
                f"at {_show(self.days[rows[absent][0] + 1])}, so the returns may be too low. "
                "Complete the dividends, or pass adjusted=True to use the adjusted close."
            )


def _warn_of_double_gains(price: Figure, raw: Figure | None, paid: Figure, gains: Figure) -> None:
    """A fund's dividends may hold its capital gains, which the adjusted close then adds again."""
    (days, values), (gain_days, gain), (paid_days, total) = (
        price.known(),
        gains.known(),
        paid.known(),
    )
    rows = np.searchsorted(days, gain_days)
    inside = (gain > 0) & (rows > 0) & (rows < len(days)) & np.isin(gain_days, paid_days)
    rows, gain = rows[inside], gain[inside]
    total = total[np.searchsorted(paid_days, gain_days[inside])]
    before = np.interp(days[rows - 1], *raw.known()) if raw else values[rows - 1] + total + gain
    excess = values[rows] / values[rows - 1] - 1
    noise = np.median(abs(np.diff(np.log(values)))) if len(values) > 5 else 0.0
    twice = (total >= gain) & (excess > gain / before / 2) & (gain / before > max(0.005, 2 * noise))
    if twice.any():
        warn(
            f"{price} gains {excess[twice][0]:.1%} on {_show(days[rows[twice][0]])}, when capital "
            f"gains were paid that {paid.column.header!r} seems to hold too. The adjusted close "
            "may count them twice. Use the unadjusted close and the dividends, with adjusted=False."
        )


def _warn_if_adjusted_unseen(price: Figure, paid: Figure) -> None:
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

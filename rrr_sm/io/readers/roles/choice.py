"""Which of a file's columns are taken for each company."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from rrr_sm.core.errors import InputError, warn
from rrr_sm.io.readers.roles.columns import ACCOUNT_ROLES, Column, ask, classify
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.spelling.units import FORECAST, TRAILING
from rrr_sm.io.readers.table.sheet import Sheet

Named = Mapping[str, Sequence[str]]
#: Each flow of the accounts, with the roles that may stand for it, the likeliest first.
_FLOWS = {
    "earnings": ("earnings", "loss"),
    "revenue": ("revenue", "turnover"),
    "capital_raised": ("capital_raised", "issues"),
}
SPLIT_ROLES = ("divisor", "splits", "added shares", "factor")
#: Columns that are only used to adjust or to check the others.
_AIDS = (*SPLIT_ROLES, "gains", "shares")


class NoAccounts(InputError):
    """A table has no item of the accounts that is known."""


@dataclass(frozen=True)
class Choice:
    """The columns taken for one company, or for all in a table with a company column.

    "price" is the one that returns come from. "traded" and "adjusted" are the other price.
    """

    company: str | None
    columns: dict[str, Column]
    #: Why the price is known to allow for dividends, if it is.
    adjusted: str | None = None
    states_splits: bool = False


def choose_columns(
    sheet: Sheet, named: Named, *, adjusted: bool | None, separate_dividends: bool
) -> list[Choice]:
    """The columns of a file of prices or accounts. ``named`` holds the user's own headers."""
    choices = []
    for company, own in classify(sheet, named, "price").items():
        if separate_dividends:
            own = [column for column in own if column.role not in ("dividend", "part")]
        asked = separate_dividends or "dividend" in named or adjusted is False
        price = _price(sheet, own, unadjusted=asked and not adjusted)
        reason = _why_adjusted(sheet, price, own, adjusted, separate_dividends) if price else None
        taken = _accounts(sheet, own, price is not None and price.unit.per_share is not False)
        if price:
            taken = {"price": price, **taken, **_other_price(sheet, own, price, bool(reason))}
        elif "book_value" not in taken:
            _refuse_unknown_price(sheet, own, named, taken)
        _warn_of_unfit(sheet, own, taken, skip=("dividend",) if reason else ())
        if not (reason or separate_dividends or "dividend" in named):
            _warn_of_unread_dividends(sheet, own, extra="dividend" in taken)
        _warn_of_unread_capital(sheet, own, taken)
        # A column of splits without any says as much as a filled one.
        splits = any(column.role in SPLIT_ROLES and column.role != "factor" for column in own)
        choices.append(Choice(company, taken, reason, splits))
    return choices


def choose_accounts(sheet: Sheet, named: Named, per_share: bool) -> list[Choice]:
    """The columns of a further file of accounts, with amounts ``per_share`` where it has them."""
    choices = []
    for company, own in classify(sheet, named, "accounts").items():
        taken = _accounts(sheet, own, per_share)
        if not taken.keys() & {*ACCOUNT_ROLES, "buybacks", "dividend"}:
            raise NoAccounts(str(_nothing_fits(sheet, "book_value", own)))
        _warn_of_unfit(sheet, own, taken)
        _warn_of_unread_capital(sheet, own, taken)
        choices.append(Choice(company, taken))
    return choices


def choose_dividends(sheet: Sheet, named: Named) -> list[Choice]:
    """The columns of a file of dividends."""
    choices = []
    for company, own in classify(sheet, named, "dividend").items():
        column = _best(sheet, own, "dividend", True) or _best(sheet, own, "amount", True)
        if column is None:
            raise _nothing_fits(sheet, "dividend", own)
        _warn_of_unfit(sheet, [], {"dividend": column})
        if "dividend" not in named:
            _warn_of_unread_dividends(sheet, own, extra=True)
        aids = {c.role: c for c in own if c.role in ("splits", "gains")}
        if company is None and not (aids or column.parts):
            _warn_of_blank_dividends(sheet, column)
        choices.append(Choice(company, {"dividend": column, **aids}))
    return choices


def _accounts(sheet: Sheet, columns: list[Column], per_share: bool) -> dict[str, Column]:
    """All but the prices, on one basis as far as the file allows."""
    book = _best(sheet, columns, "book_value", per_share)
    stated = book.unit.per_share if book else None
    dividend = _best(sheet, columns, "dividend", per_share or bool(stated))
    taken = {"book_value": book, "dividend": dividend}
    per_share = per_share if stated is None else stated
    roles = {column.role for column in columns}
    if roles & {"price", "adjusted"} and not roles & {"book_value", "earnings"}:
        columns = [column for column in columns if column.role != "turnover"]
    for flow, stand_ins in (_FLOWS | {role: (role,) for role in ("buybacks", *_AIDS)}).items():
        try:
            found = (_best(sheet, columns, role, per_share) for role in stand_ins if role in roles)
            taken[flow] = next(filter(None, found), None)
        except InputError as error:  # the rest of the file is still of use
            if flow not in _AIDS:
                warn(f"{error} It was left out.")
    if (net := taken.get("capital_raised")) and net.role != "issues":
        taken["buybacks"] = None
    return {role: column for role, column in taken.items() if column}


def _unfit(sheet: Sheet, column: Column) -> str | None:
    """Why a column does not give the amount of each row's own period, if it does not."""
    if column.unit.percent:
        return "is in percent"
    flow = column.role not in ("price", "adjusted", "book_value", *_AIDS)
    span, lone = column.unit.span, column.role != "dividend"  # a lone statement is a year's
    forecast = span == FORECAST and (flow or column.role == "book_value")
    if forecast or (flow and span == TRAILING and not sheet.is_yearly(column.position, lone)):
        return f"is {span}, and not the amount of each period"
    return None


def _best(sheet: Sheet, columns: list[Column], role: str, per_share: bool) -> Column | None:
    """The most fitting column with values for a role, if there is just one."""

    def order(column: Column) -> tuple[bool, ...]:
        other_basis = role not in ("price", "adjusted") and bool(column.unit.per_share) != per_share
        doubtful = bool(headers.unknown_remark(column.header))
        return column.rank >= 0, other_basis, doubtful, column.unit.span is not None

    found = [c for c in columns if c.role == role and sheet.kind(c.position) != "empty"]
    found = [column for column in found if column.rank < 0 or not _unfit(sheet, column)]
    if not found:
        return None
    best, *others = sorted(found, key=lambda column: (order(column), column.rank))
    tied = [c for c in others if (order(c), c.rank) == (order(best), best.rank)]
    # Accounts state some figures twice, as the profit that opens the cash-flow statement.
    if any(
        not np.array_equal(sheet.table(c.position), sheet.table(best.position), equal_nan=True)
        for c in tied
    ):
        asked = {"adjusted": "price", "amount": "dividend", "turnover": "revenue"}
        asked |= {"loss": "earnings", "issues": "capital_raised", "buybacks": "capital_raised"}
        raise ask(sheet, asked.get(role, role), [best, *tied])
    if sheet.numbers.sign(best.position) == "%":
        raise InputError(
            f"{sheet.name}: {best.header!r} holds percentages, and amounts of money are "
            "needed. Name another column with columns=, or read the file with read_table."
        )
    return best


def _price(sheet: Sheet, columns: list[Column], unadjusted: bool) -> Column | None:
    """The user's own choice; else the adjusted price, unless dividends are to be added."""
    named = [c for c in columns if c.rank < 0 and c.role in ("price", "adjusted")]
    for role in ("price", "adjusted") if unadjusted else ("adjusted", "price"):
        if price := _best(sheet, named or columns, role, per_share=False):
            return price
    return None


def _other_price(
    sheet: Sheet, columns: list[Column], price: Column, adjusted: bool
) -> dict[str, Column]:
    """The traded price beside an adjusted one, or the reverse."""
    others = [c for c in columns if c is not price and (price.role == "adjusted" or not adjusted)]
    with suppress(InputError):
        if other := _best(sheet, others, "price" if adjusted else "adjusted", per_share=False):
            return {"traded" if adjusted else "adjusted": replace(other, rank=0)}
    return {}


def _why_adjusted(
    sheet: Sheet, price: Column, columns: list[Column], said: bool | None, separate: bool
) -> str | None:
    roles = {column.role for column in columns}
    if said is not None:
        return "adjusted=True was passed" if said else None
    if price.role == "adjusted":
        return "its header says so"
    if "adjusted" in roles:
        return None
    # yfinance adjusts Close unless it also writes Adj Close.
    corner = {level[sheet.date_column].lower() for level in sheet.levels}
    history = any(column.role == "splits" and column.rank == 0 for column in columns)
    download = {"price", "ticker"} <= corner and (separate or "other" in roles)
    if download or (history and (separate or "dividend" in roles)):
        return "yfinance adjusts it in files of this layout"
    above = "\n".join([sheet.title, *map(" ".join, sheet.levels)])
    return "the file's title says so" if headers.says_adjusted(above) else None


def _nothing_fits(sheet: Sheet, role: str, columns: list[Column]) -> InputError:
    for column in columns:
        if column.role in (role, "book_value", "amount") and (why := _unfit(sheet, column)):
            return InputError(
                f"{sheet.name}: {column.header!r} {why}. Give the amounts themselves, or read "
                "the file with read_table."
            )
    return ask(sheet, role, columns)


def _refuse_unknown_price(
    sheet: Sheet, columns: list[Column], named: Named, taken: dict[str, Column]
) -> None:
    """Without a price or a book value, the file must be one of dividends or of other flows."""
    flows = taken.keys() & {*_FLOWS, "buybacks"}
    for column in columns:
        empty = sheet.kind(column.position) == "empty"
        if empty and not flows and column.role in ("price", "adjusted", "book_value"):
            owner = f" of {column.company}" if column.company else ""
            raise InputError(
                f"{sheet.name}: the column {column.header!r}{owner} has no values. Fill it, or "
                "delete it."
            )
    unknown = [c for c in columns if c.role is None and sheet.kind(c.position) == "numbers"]
    statement = flows and (sheet.turned or "revenue" in flows or flows & named.keys())
    if not (flows or "dividend" in taken) or (unknown and not (statement or "dividend" in named)):
        role = "dividend" if not unknown and "dividend" in {c.role for c in columns} else "price"
        raise _nothing_fits(sheet, role, columns if role == "dividend" else unknown or columns)


def _warn_of_unfit(
    sheet: Sheet, columns: list[Column], taken: dict[str, Column], skip: tuple[str, ...] = ()
) -> None:
    """Tell of an unfit column that the user has named, or that was the only one for its role."""
    for column in taken.values():
        if column.rank < 0 and (why := _unfit(sheet, column)):
            warn(f"{sheet.name}: by its header, {column.header!r} {why}. Check that it is right.")
    paid = None if skip else taken.get("dividend")
    if paid and paid.rank >= 0 and (remark := headers.unknown_remark(paid.header)):
        warn(
            f"{sheet.name}: {remark!r} in {paid.header!r} was not understood. The column was taken "
            "as each period's own dividend, in the unit of the other figures. If that is right, "
            "name it with columns=."
        )
    for column in columns:
        missed = column.role in ("dividend", *ACCOUNT_ROLES) and column.role not in (*taken, *skip)
        if missed and sheet.kind(column.position) != "empty" and (why := _unfit(sheet, column)):
            lack = ", so returns may lack dividends" if column.role == "dividend" else ""
            warn(f"{sheet.name}: {column.header!r} {why}. It was left out{lack}. Give the amounts.")


def _warn_of_blank_dividends(sheet: Sheet, column: Column) -> None:
    blank = np.isnan(sheet.values(column.position, dash_is_zero=True))
    if 0 < blank.mean() < 0.5:
        warn(
            f"{sheet.name}: {column.header!r} has no amount on {blank.sum()} date(s), first "
            f"{sheet.date(int(blank.argmax()))}, and none was counted. Fill them in, or write 0."
        )


def _warn_of_unread_dividends(sheet: Sheet, columns: list[Column], extra: bool) -> None:
    for column in columns:
        likely = column.role == "part" or (
            column.role is None and headers.may_be_dividends(column.header, extra=extra)
        )
        if likely and sheet.kind(column.position) == "numbers":
            remedy = "add it to the dividend column" if extra else "name it with columns="
            warn(
                f"{sheet.name}: {column.header!r} was not read. If it is dividends paid, {remedy}."
            )


def _warn_of_unread_capital(sheet: Sheet, columns: list[Column], taken: dict[str, Column]) -> None:
    for column in () if taken.keys() & {"capital_raised", "buybacks"} else columns:
        likely = column.role is None and headers.may_be_capital(column.header, steady=False)
        if not likely or sheet.kind(column.position) != "numbers":
            continue
        if headers.may_be_capital(column.header, steady=sheet.is_steady(column.position)):
            warn(
                f"{sheet.name}: {column.header!r} was not read. If it is the capital raised in "
                "each period, name it with columns=."
            )
            return

"""Which columns of a file are prices, dividends and book values, and whose they are."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from rrr_sm.core.errors import InputError, warn
from rrr_sm.io.readers.spelling import headers
from rrr_sm.io.readers.table.sheet import Sheet

VALUE_ROLES = ("price", "dividend", "book_value")
_NOT_A_COMPANY = {
    "dividend",
    "dividends",
    "dividende",
    "yield",
    "volume",
    "return",
    "returns",
    "book",
    "%",
}


@dataclass(frozen=True)
class Column:
    """A column's position, what it holds, and the company that its header names, if any."""

    position: int
    header: str
    role: str | None
    rank: int = 0
    company: str | None = None


@dataclass(frozen=True)
class Choice:
    """The columns taken for one company, or for all in a table with a company column."""

    company: str | None
    columns: dict[str, Column]
    #: Why the price is known to allow for dividends, if it is.
    adjusted: str | None = None
    #: The dividends that were not taken, because they are in the price already.
    unused: Column | None = None


def choose_columns(
    sheet: Sheet,
    named: Mapping[str, Sequence[str]],
    *,
    adjusted: bool | None = None,
    separate_dividends: bool = False,
) -> list[Choice]:
    """The columns of a file of prices or accounts. ``named`` holds the user's own headers."""
    columns = _classify(sheet, named, "price")
    choices = []
    for company, own in _by_company(columns).items():
        asked = separate_dividends or "dividend" in named or adjusted is False
        price = _price(sheet, own, unadjusted=asked and not adjusted)
        book = _best(sheet, own, "book_value", per_share=price is not None)
        per_share = price is not None or (book is not None and _is_per_share(book))
        dividend = None if separate_dividends else _best(sheet, own, "dividend", per_share)
        reason = _why_adjusted(sheet, price, own, adjusted) if price else None
        taken = {"price": price, "book_value": book, "dividend": None if reason else dividend}
        present = {role: column for role, column in taken.items() if column}
        if not price and not book:
            _refuse_unknown_price(sheet, own, named, nothing=not present)
        _compare_units(sheet, present)
        if not (reason or separate_dividends or "dividend" in named):
            _warn_of_unread_dividends(sheet, own, extra=dividend is not None)
        choices.append(Choice(company, present, reason, dividend if reason else None))
    return choices


def choose_dividends(sheet: Sheet, named: Mapping[str, Sequence[str]]) -> list[Choice]:
    """The columns of a file of dividends."""
    choices = []
    for company, own in _by_company(_classify(sheet, named, "dividend")).items():
        column = _best(sheet, own, "dividend", True) or _best(sheet, own, "amount", True)
        if column is None:
            raise _ask(sheet, "dividend", own)
        choices.append(Choice(company, {"dividend": column}))
    return choices


def _by_company(columns: list[Column]) -> dict[str | None, list[Column]]:
    groups: dict[str | None, list[Column]] = {}
    for column in columns:
        groups.setdefault(column.company, []).append(column)
    return groups


def _ask(sheet: Sheet, role: str, columns: list[Column]) -> InputError:
    names = [column.header for column in columns]
    return InputError(
        f"{sheet.name}: cannot tell which of {names[:20]} is the {role.replace('_', ' ')}. Pass "
        f'columns={{"{role}": {names[0]!r}}} with the right header, or with a list of headers if '
        "each is a company."
    )


def _classify(sheet: Sheet, named: Mapping[str, Sequence[str]], default: str) -> list[Column]:
    """Give every column a role and a company. A table of companies alone holds ``default``."""
    _check_companies(sheet)
    columns = _read_headers(sheet)
    if any(role in named for role in VALUE_ROLES):
        return _as_named(sheet, _split_headers(sheet, columns) or columns, named)
    if any(column.role in (*VALUE_ROLES, "adjusted") for column in columns):
        return columns
    if split := _split_headers(sheet, columns):
        return split
    numeric = [c for c in columns if sheet.kind(c.position) == "numbers"]
    if not numeric:
        raise sheet.no_numbers()
    if default == "dividend" and any(column.role == "amount" for column in numeric):
        return numeric
    hints = _NOT_A_COMPANY - ({"dividend", "dividends"} if default == "dividend" else set())
    headless = not all(sheet.levels[sheet.main][column.position] for column in numeric)
    if (len(numeric) > 1 and (sheet.companies or headless)) or any(
        column.role in ("other", "splits") or hints & set(headers.words(column.header))
        for column in numeric
    ):
        raise _ask(sheet, default, numeric)
    for column in columns:
        if sheet.kind(column.position) == "text":
            sheet.warn_if_lost(column.position)
        elif sheet.kind(column.position) == "empty" and sheet.levels[sheet.main][column.position]:
            warn(f"{sheet.name}: {column.header!r} has no values, and was left out.")
    names = sheet.distinct_names([column.position for column in numeric])
    return [
        Column(column.position, column.header, default, company=None if headless else _joined(name))
        for column, name in zip(numeric, names, strict=True)
    ]


def _check_companies(sheet: Sheet) -> None:
    if sheet.company_column is None or not sheet.company_is_guessed:
        return
    header = sheet.header(sheet.company_column)
    if sum(headers.role(name) in VALUE_ROLES for name in sheet.companies) > 1:
        raise InputError(
            f"{sheet.name} lists its items under {header!r}, one to a row. Give each a column, or "
            "read the file with read_table."
        )
    warn(
        f"{sheet.name} repeats its dates, so {header!r} was taken to name companies. Pass "
        f'columns={{"company": {header!r}}} to confirm it.'
    )


def _joined(name: str | tuple[str, ...]) -> str:
    return name if isinstance(name, str) else " ".join(name)


def _read_headers(sheet: Sheet) -> list[Column]:
    """Find the row of the header that gives roles, and the one that gives companies."""
    levels, main = sheet.levels, sheet.levels[sheet.main]
    positions = sheet.columns
    tickers = [row for row in levels if headers.role(row[sheet.date_column]) == "company"]

    def known(level: list[str]) -> tuple[int, bool]:
        meanings = {headers.meaning(level[j]) for j in positions}
        sure = [m for m in meanings if m and m.role not in ("ticker or other", "date", "company")]
        return len(sure), level is main

    roles = max([level for level in levels if level not in tickers] or [main], key=known)
    labels = {}
    for j in positions:
        stacked = " ".join(filter(None, (level[j] for level in levels)))  # "Adj" over "Close"
        labels[j] = stacked if headers.meaning(stacked) else roles[j] or sheet.header(j)
    valued = [j for j in positions if headers.role(labels[j]) in (*VALUE_ROLES, "adjusted")]
    others = [level for level in levels if level is not roles]
    owners = None
    if tickers and tickers[0] is not roles:
        owners = tickers[0]
    elif roles is not main and not all(headers.is_unit(main[j]) for j in valued):
        owners = main
    elif len({labels[j] for j in valued}) < len(valued):
        distinct = (
            row for row in others if len({(row[j], labels[j]) for j in valued}) == len(valued)
        )
        owners = next(distinct, None)
    columns = []
    for j in positions:
        role, rank = headers.meaning(labels[j]) or (None, 0)
        if main[j] or sheet.kind(j) != "empty":
            columns.append(
                Column(j, labels[j], role, rank, (owners[j] or None) if owners else None)
            )
    return columns


def _split_headers(sheet: Sheet, columns: list[Column]) -> list[Column] | None:
    """Read headers such as "JNJ Close", if all are of that form or name a company alone."""
    if sheet.companies or any(column.role in (*VALUE_ROLES, "adjusted") for column in columns):
        return None
    numeric = [column for column in columns if sheet.kind(column.position) == "numbers"]
    parts = [None if column.role else headers.split_company(column.header) for column in numeric]
    companies = {part[0] for part in parts if part}
    split = []
    for column, part in zip(numeric, parts, strict=True):
        if not part and column.header not in companies:
            return None
        company, rest = part or (column.header, "price")
        role, rank = headers.meaning(rest) or (None, 0)
        if role == "book_value" and rank:  # Bloomberg calls a share "JNJ US Equity"
            return None
        split.append(Column(column.position, column.header, role, rank, company))
    priced = {c.company for c in split if c.role in ("price", "adjusted", "book_value")}
    return split if not priced or priced == companies else None


def _as_named(
    sheet: Sheet, columns: list[Column], named: Mapping[str, Sequence[str]]
) -> list[Column]:
    """Put the user's headers before all others. Several for one role are a company each."""
    by_position = {column.position: column for column in columns}
    chosen = {}
    several = max(len(named.get(role, ())) for role in VALUE_ROLES) > 1
    # One company may be picked from a table that has a column for each.
    several |= not (sheet.companies or named.keys() & {"dividend", "book_value"}) and not any(
        column.role for column in columns
    )
    companies = next(named[role] for role in ("price", "book_value", "dividend") if role in named)
    for role in VALUE_ROLES:
        if role in named and len(named[role]) != len(companies):
            raise InputError("The lists in columns must be equally long: a header per company.")
        for company, header in zip(companies, named.get(role, ()), strict=False):
            for j in sheet.find(header):
                old = by_position.get(j, Column(j, header, None))
                new = "adjusted" if role == "price" and old.role == "adjusted" else role
                chosen[j] = Column(j, old.header, new, -1, company if several else old.company)
    if several:
        return list(chosen.values())
    owners = {column.company for column in chosen.values()}
    return [c for c in (by_position | chosen).values() if c.company in owners]


def _is_per_share(column: Column) -> bool:
    return headers.units(column.header)[2] == "per share"


def _best(sheet: Sheet, columns: list[Column], role: str, per_share: bool) -> Column | None:
    """The most fitting column with values for a role, if there is just one."""

    def order(column: Column) -> tuple[bool, bool, int]:
        return column.rank >= 0, _is_per_share(column) != per_share, column.rank

    found = [c for c in columns if c.role == role and sheet.kind(c.position) != "empty"]
    found.sort(key=order)
    tied = [column for column in found if order(column) == order(found[0])]
    if len(tied) > 1:
        raise _ask(sheet, {"adjusted": "price", "amount": "dividend"}.get(role, role), tied)
    if found and sheet.is_percent(found[0].position):
        raise InputError(
            f"{sheet.name}: {found[0].header!r} holds percentages, and amounts of money are "
            "needed. Name another column with columns=, or read the file with read_table."
        )
    return found[0] if found else None


def _price(sheet: Sheet, columns: list[Column], unadjusted: bool) -> Column | None:
    """The user's own choice; else the adjusted price, unless dividends are to be added."""
    named = [c for c in columns if c.rank < 0 and c.role in ("price", "adjusted")]
    for role in ("price", "adjusted") if unadjusted else ("adjusted", "price"):
        if price := _best(sheet, named or columns, role, per_share=False):
            return price
    return None


def _why_adjusted(
    sheet: Sheet, price: Column, columns: list[Column], said: bool | None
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
    if {"splits", "dividend"} <= roles or ({"price", "ticker"} <= corner and "other" in roles):
        return "yfinance adjusts it in files of this layout"
    return "the file's title says so" if headers.says_adjusted(sheet.title) else None


def _refuse_unknown_price(
    sheet: Sheet, columns: list[Column], named: Mapping[str, Sequence[str]], nothing: bool
) -> None:
    """Without a price or a book value, the file must be one of dividends alone."""
    for column in columns:
        if column.role in ("price", "adjusted", "book_value"):
            owner = f" of {column.company}" if column.company else ""
            raise InputError(
                f"{sheet.name}: the column {column.header!r}{owner} has no values. Fill it, or "
                "delete it."
            )
    unknown = [c for c in columns if c.role is None and sheet.kind(c.position) == "numbers"]
    if nothing or (unknown and "dividend" not in named):
        raise _ask(sheet, "price", unknown or columns)


def _warn_of_unread_dividends(sheet: Sheet, columns: list[Column], extra: bool) -> None:
    for column in columns:
        likely = column.role is None and headers.may_be_dividends(column.header, extra=extra)
        if likely and sheet.kind(column.position) == "numbers":
            remedy = "add it to the dividend column" if extra else "name it with columns="
            warn(
                f"{sheet.name}: {column.header!r} was not read. If it is dividends paid, {remedy}."
            )


def _compare_units(sheet: Sheet, taken: dict[str, Column]) -> None:
    dividend, base = taken.get("dividend"), taken.get("price") or taken.get("book_value")
    if not dividend or not base:
        return

    def stated(column: Column) -> tuple[str | None, ...]:
        below = (level[column.position] for level in sheet.levels[sheet.main + 1 :])
        header = column.header.replace(column.company or "\n", "")
        return headers.units(" ".join([header, *filter(headers.is_unit, below)]))

    for one, other in zip(stated(dividend), stated(base), strict=True):
        if one != other and ((one and other) or "cents" in (one, other)):
            warn(
                f"{sheet.name}: {dividend.header!r} and {base.header!r} seem to be in different "
                f"units ({one or 'none'}, {other or 'none'}). They must be in the same one."
            )
            return

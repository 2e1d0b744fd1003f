"""Files of prices, of dividends and of accounts, gathered by company."""

from __future__ import annotations

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from rrr_sm.core.errors import InputError, warn
from rrr_sm.inputs import dates
from rrr_sm.io.readers import aside
from rrr_sm.io.readers.files.sources import Source
from rrr_sm.io.readers.roles import adjustments, reconcile
from rrr_sm.io.readers.roles.choice import (
    Named,
    NoAccounts,
    choose_accounts,
    choose_columns,
    choose_dividends,
)
from rrr_sm.io.readers.roles.columns import ACCOUNT_ROLES
from rrr_sm.io.readers.roles.figures import Company, Figure, few, take
from rrr_sm.io.readers.roles.joining import calendars_differ, side_by_side
from rrr_sm.io.readers.spelling.units import Unit
from rrr_sm.io.readers.table.opening import open_sheet, open_sheets
from rrr_sm.io.readers.table.options import FIRST, Options
from rrr_sm.io.readers.table.sheet import Sheet

#: Files, each with the user's name for its company, or None.
Files = Sequence[tuple[Any, Source]]


class Gathering:
    """The companies of all the files of one call, with notes on how they were read."""

    def __init__(self, options: Options, named: Named, adjusted: bool | None) -> None:
        self.companies: dict[Any, Company] = {}
        self.notes: list[str] = []
        self._options, self._named, self._adjusted = options, named, adjusted
        self._further = replace(options, sheet=FIRST, headers_may_be_absent=True)
        self._unseen = set(named)
        #: The companies whose dividends are totals, which cannot be added to a share's price.
        self._apart: set[Any] = set()

    def read(self, sources: Files, dividends: Files, accounts: Files) -> None:
        """Read every file, and bring each company's figures into agreement."""
        payers = {key for key, _ in dividends}
        for key, source in sources:
            sheet = open_sheet(source, self._options, key)
            named = self._headers_in(
                sheet, strict=("price",) if accounts else self._named, skip=payers
            )
            apart = bool(payers) and (key is None or None in payers or key in payers)
            choices = choose_columns(
                sheet, named, adjusted=self._adjusted, separate_dividends=apart
            )
            self.companies |= take(sheet, choices, key, self.notes, alone=not accounts)
        self._spelled = {str(name).casefold(): name for name in self.companies}
        if dividends:
            self._add_dividends(dividends)
        if accounts:
            self._add_accounts(accounts)
        for role in sorted(self._unseen):
            raise InputError(
                f"No file has the column {self._named[role][0]!r}. Correct columns[{role!r}]."
            )
        self.companies = {n: c for n, c in self.companies.items() if n not in aside.companies()}
        if not self.companies:
            raise next(iter(aside.companies().values()))
        for name, company in self.companies.items():
            self._settle(name, company)

    def _headers_in(self, sheet: Sheet, strict: Any, skip: Any = ()) -> Named:
        """The user's headers for this file: those of the roles ``strict``, and any that it has."""
        named = {}
        for role, headers in self._named.items():
            if role == "dividend" and skip:
                continue
            with suppress(InputError):
                if role in strict or all(map(sheet.find, headers)):
                    named[role] = headers
        self._unseen -= named.keys()
        return named

    def _match(self, others: dict[Any, Company], argument: str, strict: bool) -> dict[Any, Company]:
        """A further file's companies, under the names that they have in the main data."""
        if len(self.companies) == len(others) == 1:
            (name, company), (_, other) = *self.companies.items(), *others.items()
            if company.unnamed or other.unnamed:
                return {name: other}
        matched, strangers = {}, []
        for name, other in others.items():
            known = name if name in self.companies else self._spelled.get(str(name).casefold())
            if known is None:
                strangers.append(name)
            else:
                matched[known] = other
        if strangers and (strict or not matched) and not aside.companies():
            raise InputError(
                f"The {argument} are for {few(strangers)}, and the other data for "
                f"{few([*self.companies])}. Pass {argument} as a dict of files with the companies "
                "as its keys."
            )
        return matched

    def _add_dividends(self, files: Files) -> None:
        if not any(c.figures.keys() - {"dividend"} for c in self.companies.values()):
            raise InputError("source has no prices or book values for the dividends to go with.")
        named = {role: headers for role, headers in self._named.items() if role == "dividend"}
        self._unseen -= named.keys()
        payers: dict[Any, Company] = {}
        for key, source in files:
            sheet = open_sheet(source, self._further, key)
            payers |= take(sheet, choose_dividends(sheet, named), key, self.notes)
        twice = []
        for name, payer in self._match(payers, "dividends", files[0][0] is not None).items():
            company, paid = self.companies[name], payer.figures["dividend"]
            company.figures = payer.figures | company.figures
            company.states_splits |= "splits" in payer.figures
            company.figures["dividend"] = paid = paid.restated(np.nan_to_num(paid.values))
            if company.adjusted:
                twice.append(name)
            elif "price" in company.figures:
                _warn_of_short_history(
                    name, paid, company.figures["price"], len(payers) == len(files)
                )
        if twice:
            warn(
                f"The prices of {few(twice)} already allow for dividends, so those in the separate "
                "file were not added. If the prices are unadjusted, pass adjusted=False."
            )

    def _add_accounts(self, files: Files) -> None:
        per_share = any(map(_is_per_share, self.companies.values()))
        statements: dict[Any, dict[str, list[Figure]]] = {}
        for key, source in files:
            for name, other in self._statements(source, key, per_share):
                for role, figure in _as_statement(other.figures).items():
                    statements.setdefault(name, {}).setdefault(role, []).append(figure)
        for name, roles in statements.items():
            company = self.companies[name]
            shares = min(roles.pop("shares", []), key=lambda f: f.column.rank, default=None)
            for role in (*ACCOUNT_ROLES, "dividend"):
                if role == "dividend" and role in company.figures:
                    continue  # dividends by their own dates say more than a statement's total
                for figure in sorted(
                    roles.get(role, []), key=lambda f: bool(f.unit.per_share) != per_share
                ):
                    if _is_per_share(company):
                        figure = reconcile.per_share(figure, shares)
                        if role == "dividend" and figure.unit.per_share is False:
                            self._apart.add(name)
                    first = company.figures.get(role)
                    company.dividends_by_statement |= role == "dividend"
                    company.figures[role] = reconcile.combine(first, figure) if first else figure

    def _statements(self, source: Source, key: Any, per_share: bool) -> list[tuple[Any, Company]]:
        """The companies of every table in a file that has items of the accounts."""
        statements: list[tuple[Any, Company]] = []
        errors = []
        for sheet in open_sheets(source, self._further, key):
            named = {r: h for r, h in self._headers_in(sheet, ()).items() if r != "price"}
            try:
                found = take(sheet, choose_accounts(sheet, named, per_share), key, self.notes)
            except NoAccounts as error:
                errors.append(error)
            else:
                statements += self._match(found, "accounts", key is not None).items()
        if errors and not statements:
            raise errors[0]
        return statements

    def _settle(self, name: Any, company: Company) -> None:
        figures = company.figures
        book = figures.get("book_value")
        if book.unit.per_share if book else _is_per_share(company):
            for role in figures.keys() & ACCOUNT_ROLES[1:]:
                figures[role] = reconcile.per_share(figures[role], figures.get("shares"))
        reconcile.to_one_unit(figures, self.notes)
        if "price" in figures:
            adjustments.reconcile_prices(name, company, self._adjusted is None, self.notes)
            reconcile.check_count_of_shares(figures)
            if not company.adjusted:
                figures["traded"] = figures["price"]
        if paid := figures.get("dividend"):
            outflow = "capital_raised" in figures or _says_paid(paid)
            figures["paid"] = _without_sign(paid) if outflow else paid

    def _having(self, role: str) -> dict[Any, Figure]:
        return {name: c.figures[role] for name, c in self.companies.items() if role in c.figures}

    def table(self, role: str) -> pd.DataFrame | None:
        """The companies' figures for a role, side by side."""
        columns = {name: (f.index, f.values) for name, f in self._having(role).items()}
        table = side_by_side(columns) if columns and role != "dividend" else None
        if table is not None and role in ("price", "book_value") and calendars_differ(table):
            self.notes.append(
                "The companies have different dates, so each column has blanks at the others' "
                "dates."
            )
        return table

    def added_dividends(self) -> pd.DataFrame | None:
        """The dividends that the prices do not allow for, with zeros for the other companies."""
        adjusted = {name for name, company in self.companies.items() if company.adjusted}
        unused = adjusted | self._apart
        paid = {name: f for name, f in self._having("dividend").items() if name not in unused}
        for name, figure in paid.items():
            if _without_sign(figure) is not figure:
                warn(
                    f"Every dividend of {name} is negative, which counts as capital raised. If "
                    "they carry the sign of a cash-flow statement, change it: use -data.dividends."
                )
        payers = {name for name, figure in paid.items() if not np.isnan(figure.values).all()}
        priced = [name for name in self._having("price") if name not in adjusted]
        if added := [name for name in priced if name in payers]:
            self.notes.append(f"Dividends are added to the price changes of {few(added)}.")
        if bare := [name for name in priced if name not in payers]:
            self.notes.append(f"No dividends were found for {few(bare)}, so none are added.")
            if self._adjusted is None:
                warn(
                    f"The prices of {few(bare)} come without dividends and without a sign of being "
                    "adjusted for them, so the returns may lack dividends and be too low. Pass "
                    "dividends= with a file of them, or adjusted=True if the prices allow for them."
                )
        if not paid:
            return None
        table = side_by_side({name: (f.index, f.values) for name, f in paid.items()}, fill=0.0)
        return table.reindex(columns=list(self.companies), fill_value=0.0)

    def unit(self, role: str) -> Unit:
        """What is stated of a role's unit for all companies alike."""
        units = {figure.unit for figure in self._having(role).values()}
        stated = {
            key: {getattr(u, key) for u in units} for key in ("scale", "currency", "per_share")
        }
        return Unit(**{key: values.pop() for key, values in stated.items() if len(values) == 1})

    def files(self, role: str) -> tuple[str, ...]:
        """The names of the files that a role's figures came from."""
        names = (figure.source.file for figure in self._having(role).values())
        return tuple(dict.fromkeys(filter(None, names)))


def _is_per_share(company: Company) -> bool:
    """Whether a company's figures go by the share: a price does, unless it is a market value."""
    if "price" in company.figures:
        return company.figures["price"].unit.per_share is not False
    return any(figure.unit.per_share for figure in company.figures.values())


def _says_paid(dividends: Figure) -> bool:
    return bool(re.search("paid|pay|gezahlt|vers|pagad", dividends.column.header, re.IGNORECASE))


def _without_sign(dividends: Figure) -> Figure:
    """Dividends as positive amounts, if all have the sign of a cash-flow statement."""
    values = dividends.values
    return (
        dividends.restated(0.0 - values) if (values < 0).any() > (values > 0).any() else dividends
    )


def _as_statement(figures: dict[str, Figure]) -> dict[str, Figure]:
    """The figures of one statement. Among totals, what does not state its basis is a total."""
    totals = any(f.unit.per_share is False for role, f in figures.items() if role != "shares")
    settled = {}
    for role, figure in figures.items():
        total = totals
        if role == "dividend":
            # Dividends are the one figure that statements often give per share without a word.
            outflow = _without_sign(figure)
            total = (totals and _says_paid(figure)) or outflow is not figure
            figure = outflow
        unknown = total and figure.unit.per_share is None
        settled[role] = figure.restated(figure.values, per_share=False) if unknown else figure
    return settled


def _warn_of_short_history(name: Any, dividends: Figure, price: Figure, own_file: bool) -> None:
    """Warn if regular dividends were downloaded for fewer years than the prices."""
    paid, quoted = dividends.index[dividends.values != 0], price.index[~np.isnan(price.values)]
    if len(paid) < 4 or quoted.empty:
        return
    # A file with rows of zeros says itself that nothing was paid then.
    listed = dividends.index if own_file else paid
    slack = 365 + np.median(np.diff(dates.day_numbers(paid)))
    start, end = dates.day_numbers(listed[[0, -1]]) - dates.day_numbers(quoted[[0, -1]])
    if start > slack or end < -slack:
        warn(
            f"The dividends of {name} run from {dates.show(paid[0])} to {dates.show(paid[-1])}, "
            f"and its prices from {dates.show(quoted[0])} to {dates.show(quoted[-1])}. If it paid "
            "others, its returns are too low: download all the dividends, or shorten the prices."
        )

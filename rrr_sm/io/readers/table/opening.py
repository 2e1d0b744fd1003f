"""From a source to the sheet and the table in it that the user means."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rrr_sm.core.errors import InputError, warn
from rrr_sm.io.readers.files.parts import Part, Text
from rrr_sm.io.readers.files.sources import Source, file_name, load
from rrr_sm.io.readers.spelling.numerals import declared_missing
from rrr_sm.io.readers.table.finding import NoTable, find_table
from rrr_sm.io.readers.table.layout import Placement
from rrr_sm.io.readers.table.options import Options, Unchosen
from rrr_sm.io.readers.table.sheet import Names, Sheet


def open_sheet(source: Source, options: Options, company: Any = None) -> Sheet:
    """The chosen table of a file, or else the first one that its user sees."""
    return next(open_sheets(source, options, company, every=False))


def open_sheets(
    source: Source, options: Options, company: Any = None, *, every: bool = True
) -> Iterator[Sheet]:
    """The tables of a file: ``every`` one on its visible sheets, or the one that is chosen."""
    names = _names(source, company)
    try:
        parts = load(source, names.shown, options.encoding)
        errors, wanted = [], _wanted(parts, options.sheet, names.shown)
        for part in wanted:
            later = part is not parts[0]
            own = (
                names._replace(shown=f"{names.shown}, {part.noun} {part.name!r}")
                if later
                else names
            )
            try:
                sheets = _tables(part.read(), own, options, every)
                first = next(sheets)
            except NoTable as error:
                errors.append(error)
                continue
            if isinstance(options.sheet, Unchosen) and not every:
                _tell_of_other_parts(parts, part, names.shown)
            yield first
            yield from sheets
        if len(errors) == len(wanted):
            others = [part.name for part in parts if part is not wanted[0]]
            choice = f" Or pass one of {others[:30]} as sheet=." if others else ""
            raise InputError(f"{errors[0]}{choice}")
    except csv.Error as error:
        raise InputError(
            f"{names.shown} cannot be split into cells ({error}). Look for a quotation mark that "
            "is never closed."
        ) from error
    except MemoryError as error:
        raise InputError(f"{names.shown} is too large for the free memory. Split it.") from error


def _names(source: Source, company: Any) -> Names:
    file = file_name(source)
    shown = file or ("The table" if hasattr(type(source), "to_csv") else "The file")
    if company is not None:
        shown = f"{file} ({company})" if file else f"{shown} of {company}"
    return Names(
        shown, file, Path(re.sub(r"(?i)(?<=\.\w\w\w)\.(gz|zip)$", "", file or "company")).stem
    )


def _wanted(parts: list[Part], sheet: int | str, name: str) -> list[Part]:
    """The parts to look for a table in."""
    titles = [part.name for part in parts]
    if not parts:
        raise InputError(f"{name} holds no sheet and no file of data. Export it again.")
    if isinstance(sheet, Unchosen) or titles == [""]:
        return [part for part in parts if not part.hidden][:100] or parts[:1]
    if isinstance(sheet, str) and sheet in titles:
        return [parts[titles.index(sheet)]]
    if isinstance(sheet, int) and 0 <= sheet < len(parts):
        return [parts[sheet]]
    noun = parts[0].noun
    raise InputError(f"{name} has no {noun} {sheet!r}. Pass one of {titles[:30]} as sheet=.")


def _tell_of_other_parts(parts: list[Part], read: Part, name: str) -> None:
    if parts[0].hidden and read is not parts[0]:
        warn(
            f"{name}: the first sheet, {parts[0].name!r}, is hidden, so {read.name!r} was read. "
            "Pass sheet= to choose."
        )
    elif read.noun == "file":
        titles = [part.name for part in parts[:30]]
        warn(
            f"{name} holds several files, and {read.name!r} was read. Pass one of {titles} as "
            "sheet=."
        )


def _tables(text: Text, names: Names, options: Options, every: bool) -> Iterator[Sheet]:
    data, lines, missing = text.data, 0, declared_missing(_remarks(text.data[-2000:]))
    for count in range(1, 101):
        layout, end = _find(data, names.shown, options, "\t" * text.from_cells)
        missing += declared_missing(layout.title)
        if end and not every and isinstance(options.table, Unchosen):
            begins = (
                data[end : end + 500].decode(errors="replace").strip(' \t\n,;|"').split("\n")[0]
            )
            warn(
                f"{names.shown} holds several tables, and the first was read. The second begins "
                f"with {begins.strip()[:60]!r}. Choose one with table= in read_table."
            )
        if every or count > options.table:
            layout = replace(layout, first_row=layout.first_row + lines * (not layout.turned))
            yield Sheet(layout, text, names, options, missing)
        if not end:
            break
        data, lines = data[end:], lines + data.count(b"\n", 0, end)
    if not every:
        raise InputError(f"{names.shown} has {count} table(s). Pass a table= below {count}.")


def _remarks(tail: bytes) -> str:
    """The last lines of a file that begin with a word, as footnotes do."""
    return "\n".join(re.findall(r'(?m)^[ "*]*[^\W\d].*', tail.decode(errors="replace")))


def _find(
    data: bytes, name: str, options: Options, separators: str
) -> tuple[Placement, int | None]:
    if options.headers_may_be_absent and options.date:
        with suppress(InputError):
            return find_table(data, name, options.date, separators)
        options = replace(options, date=None)
    return find_table(data, name, options.date, separators)

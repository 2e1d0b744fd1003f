"""The sheets of a workbook, as the user sees them.

calamine reads the cells. It tells nothing of formulas, errors and formats, and builds the whole
rectangle that a sheet's cells span. So an .xlsx sheet is measured first, and the cells that need
telling apart are turned into text before calamine sees them.
"""

from __future__ import annotations

import io
import json
import posixpath
import re
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import python_calamine

from rrr_sm.core import limits
from rrr_sm.core.errors import InputError
from rrr_sm.io.readers.files import cells
from rrr_sm.io.readers.files.archives import pieces, refuse_damage, unpack
from rrr_sm.io.readers.files.parts import Part, Text
from rrr_sm.io.readers.spelling.numerals import SHOWN_AS

_MOST_ROWS, _MOST_COLUMNS = 2**20, 2**14  # Excel's own limits
#: What a cell takes in calamine, in Python and as text, counted in floats.
_FLOATS_PER_CELL = 20
_STRAYS = "Delete stray cells far from the table, or save it as CSV."
_FILLED_CELL = re.compile(rb" r=[\"']([A-Za-z]+)(\d+)[\"'][^<>/]*>")
_FORMULA = re.compile(
    rb"<c\b([^<>/]*)>\s*<f\b[^<>]*?(?:/>|>([^<]*)</f>)\s*(?:<v ?/>|<v>([^<]*)</v>)?\s*</c>"
)
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})"')
_UNIT_IN_FORMAT = re.compile(r'[%$€£¥¢]|(?<=["\\ ])p\b')
_XLS_FROM_1904 = b"\x22\x00\x02\x00\x01\x00\x0e\x00\x02\x00"


def other_sheets(raw: bytes, name: str, size: int) -> list[Part]:
    """The sheets of an .xls, .xlsb or .ods workbook that unpacks to ``size`` bytes."""
    folder = Path(python_calamine.__path__[0]).parent
    caps = min(3 * 10**8 + 50 * size, limits.MAX_ARRAY_BYTES), 2 + size // 10**6
    command = [sys.executable, "-I", "-S", cells.__file__, *map(str, (folder, *caps))]
    with refuse_damage(name):
        done = subprocess.run(command, input=raw, capture_output=True, check=False)
        if done.returncode:
            said = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            short = done.returncode < 0 or "MemoryError" in said
            raise ValueError("its cells would need too much memory or time" if short else said)
        sheets = json.loads(done.stdout)
    text = partial(Text, from_cells=True, from_1904=_XLS_FROM_1904 in raw)
    return [
        Part(partial(text, data.encode(errors="replace")), title, hidden)
        for title, hidden, data in sheets
    ]


class Xlsx:
    """An .xlsx or .xlsm workbook."""

    def __init__(self, archive: zipfile.ZipFile, name: str) -> None:
        self._archive, self._name = archive, name
        self._members = {member.lower(): member for member in archive.namelist()}
        with refuse_damage(name):
            book = self._xml("xl/workbook.xml")
            self._links = {
                link.get("Id"): posixpath.join("xl", link.attrib["Target"]).lstrip("/")
                for link in self._xml("xl/_rels/workbook.xml.rels")
                if link.attrib["Type"].endswith(("/worksheet", "/styles", "/sharedStrings"))
            }
        self._sheets = [
            (sheet, self._links[value])
            for sheet in book.iterfind(".//{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id") and value in self._links
        ]
        self._flags = {key for tag in book for key, value in tag.items() if value in ("1", "true")}

    def sheets(self) -> list[Part]:
        """The sheets of cells, without those that are charts."""
        return [
            Part(
                partial(self._read, title, member),
                title,
                sheet.get("state", "visible") != "visible",
            )
            for sheet, member in self._sheets
            for title in [sheet.get("name", "")]
        ]

    def _part(self, member: str, floats_per_tag: int = 0) -> bytes:
        """A member's contents, unless its tags would take too much memory once they are parsed."""
        known, tags = self._members.get(member.lower()), 0
        for piece in pieces(self._archive, known) if known and floats_per_tag else ():
            tags += piece.count(b"<")
            limits.check_memory(floats_per_tag * tags, f"Reading {self._name}", "Save it as CSV.")
        return unpack(self._archive, known) if known else b""

    def _xml(self, member: str) -> ElementTree.Element:
        xml = self._part(member, 200) or b"<none/>"
        if b"<!DOCTYPE" in xml:
            raise ValueError("it defines XML entities")
        return ElementTree.fromstring(xml)

    def _read(self, title: str, member: str) -> Text:
        with refuse_damage(self._name):
            self._measure(self._members[member.lower()])
            xml = self._part(member)
            if prefix := re.search(rb"<(\w+:)worksheet\b", xml[:2000]):
                xml = xml.replace(b"<" + prefix[1], b"<").replace(b"</" + prefix[1], b"</")
                xml = xml.replace(b"xmlns:" + prefix[1][:-1] + b"=", b"xmlns=")
            self._measure_strings(xml)
            xml = self._mark_units(self._mark_formulas(xml)).replace(b' t="e"', b' t="str"')
            # A new archive, so that calamine meets nothing that has not been measured.
            others = {each for _, each in self._sheets}
            kept = {*self._links.values()} - others | {"[Content_Types].xml", "_rels/.rels"}
            with zipfile.ZipFile(book := io.BytesIO(), "w") as archive:
                for each in {*kept, "xl/workbook.xml", "xl/_rels/workbook.xml.rels"}:
                    archive.writestr(each, self._part(each))
                archive.writestr(member, xml)
            merged = [
                ((int(top) - 1, _column(left) - 1), (int(bottom) - 1, 0))
                for left, top, bottom in _MERGED.findall(xml)
            ]
            book.seek(0)
            sheet = python_calamine.CalamineWorkbook.from_filelike(book).get_sheet_by_name(title)
            text = cells.as_text(cells.fill_merged(sheet.to_python(skip_empty_area=False), merged))
        return Text(text.encode(errors="replace"), None, True, "date1904" in self._flags)

    def _measure(self, member: str) -> None:
        """Refuse a sheet whose rectangle is too large, as soon as a piece of it shows that."""
        width = height = count = last_row = unplaced = in_row = filled = placed = 0
        rest = b""
        for piece in pieces(self._archive, member):
            piece, _, rest = (rest + piece).rpartition(b">")
            piece, rest = piece + b">", rest[-1000:]
            if b":row" in piece or b":c" in piece:
                piece = re.sub(rb"<\w+:", b"<", piece)
            if places := _FILLED_CELL.findall(piece):
                columns, rows = map(set, zip(*places, strict=True))
                width, height = max(width, *map(_column, columns)), max(height, *map(int, rows))
            filled, placed = filled + len(places), placed + piece.count(b"<c r=")
            last_row = max([last_row, *map(int, re.findall(rb'<row r="(\d+)', piece))])
            count += piece.count(b"<row ") + piece.count(b"<row>") + piece.count(b"<row/")
            # A cell that does not give its place follows the one before it.
            for k, row in enumerate(piece.split(b"<row") if _unplaced(piece) else [b""] * 2):
                in_row = _unplaced(row) + (0 if k else in_row)
                unplaced = max(unplaced, in_row)
            crowded = filled > width * height or placed > _MOST_COLUMNS * max(count, 1)
            if (
                crowded
                or max(width, unplaced) > _MOST_COLUMNS
                or max(height, last_row, count) > _MOST_ROWS
            ):
                raise InputError(
                    f"{self._name} is damaged: it has more rows or columns than a sheet can hold. "
                    "Save it as CSV."
                )
            size = (width + unplaced) * max(height, (last_row + count) * bool(unplaced))
            limits.check_memory(_FLOATS_PER_CELL * size, f"Reading {self._name}", _STRAYS)
        if width * height > 4 * _MOST_ROWS + 50 * filled:
            raise InputError(
                f"{self._name} spans {width * height:,} cells, mostly empty. {_STRAYS}"
            )

    def _measure_strings(self, xml: bytes) -> None:
        """Count a text that many cells share once for each of them."""
        shared = self._part("xl/sharedStrings.xml", 20)
        sizes = list(map(len, shared.split(b"<si")[1:]))
        if max(sizes, default=0) * xml.count(b't="s"') > limits.MAX_FILE_BYTES:
            used = re.finditer(rb't="s"[^<>]*>\s*<v>(\d+)', xml)
            limits.check_file_size(sum(sizes[int(k[1])] for k in used), f"{self._name}, unpacked,")

    def _mark_formulas(self, xml: bytes) -> bytes:
        """A formula without a result becomes text, and so is refused where a number is needed."""
        if b"<f>" not in xml and b"<f " not in xml:
            return xml
        # A program that cannot calculate stores 0 for every formula, and asks Excel to do it.
        results: dict[bytes, list[bytes | None]] = {}
        for cell in _FORMULA.finditer(xml) if "fullCalcOnLoad" in self._flags else ():
            results.setdefault(_letters(cell[1]), []).append(cell[3])
        zeros = {column for column, own in results.items() if {*own} <= {None, b"", b"0"}}
        pending = {c for c in zeros if len(results[c]) > 1 or len(zeros) == len(results)}

        def mark(cell: re.Match[bytes]) -> bytes:
            saved = _letters(cell[1]) not in pending if cell[3] else b't="str"' in cell[1]
            return cell[0] if saved else _text_cell(cell[1], b"=" + (cell[2] or b"..."))

        return _FORMULA.sub(mark, xml)

    def _mark_units(self, xml: bytes) -> bytes:
        """A number that is shown in percent, or in a currency, says so."""
        styles = self._xml("xl/styles.xml")
        formats: dict[str | None, str] = {"9": "%", "10": "%"}
        for custom in styles.iterfind("{*}numFmts/{*}numFmt"):
            code = re.sub(r"_.|\[\$(?=[^]]*])", "", custom.get("formatCode", ""))
            if (sign := _UNIT_IN_FORMAT.search(code)) and not re.search("yy|mm", code):
                formats[custom.get("numFmtId")] = sign[0]
        used = enumerate(style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
        units = {b"%d" % k: (SHOWN_AS + formats[n]).encode() for k, n in used if n in formats}

        def mark(cell: re.Match[bytes]) -> bytes:
            if cell[2] not in units or re.search(rb' t="[^n]', cell[1]):
                return cell[0]
            return _text_cell(cell[1], cell[3] + units[cell[2]])

        styled = (
            rb'<c\b([^<>/]* s="(\d+)"[^<>/]*)>\s*(?:<f\b[^<]*(?:</f>)?\s*)?<v>([^<]+)</v>\s*</c>'
        )
        return re.sub(styled, mark, xml) if any(b's="%b"' % k in xml for k in units) else xml


def _letters(attributes: bytes) -> bytes:
    """The column that a cell's attributes name."""
    return b"".join(re.findall(rb' r="([A-Z]+)', attributes))


def _unplaced(xml: bytes) -> int:
    return xml.count(b"<c>") + xml.count(b"<c/") + xml.count(b"<c ") - xml.count(b"<c r=")


def _column(letters: bytes) -> int:
    """The number of a column such as AB, from one."""
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters[:9].upper())))


def _text_cell(attributes: bytes, text: bytes) -> bytes:
    return b'<c%b t="str"><v>%b</v></c>' % (re.sub(rb' [st]="\w*"', b"", attributes), text)

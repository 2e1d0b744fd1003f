"""What the header of a column says that it holds."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from rrr_sm.io.readers.spelling.numerals import CURRENCY_CODES

_DATE_PARTS = {
    "day": "day, tag, jour, día, giorno, dag",
    "month": "month, monat, mois, mes, mese, maand, месяц",
    "quarter": "quarter, qtr, fiscal quarter, fqtr, quartal, trimestre, kwartaal, kvartal, квартал",
}
# Each role lists groups of headers. Where a file has several, the earliest group is taken.
_VOCABULARY = {
    "date": (
        "ex date, ex dividend date, ex div date, ex eff date, ex tag, ex datum",
        "date, dates, datetime, timestamp, trade date, trading date, exchange date, price date, "
        "datadate, caldt, observation date, as of, as of date, period end, period ending, period "
        "ended, period end date, end date, quarter end, month end, year end, year ended, fiscal "
        "date ending, fiscal year end, datum, stichtag, handelstag, fecha, data, dato, "
        "päivämäärä, päivä, дата, ημερομηνία, tarih, 日期, 日付",
        "time, zeit, week, period, periode, periodo, okres",
        *_DATE_PARTS.values(),
        "year, fiscal year, financial year, fy, fyear, jahr, geschäftsjahr, année, exercice, año, "
        "ejercicio, anno, esercizio, jaar, boekjaar, år, rok, vuosi, год",
    ),
    "company": (
        "ticker, tickers, ticker symbol, symbol, symbols, tic, ric, symbole, símbolo, тикер",
        "company, company name, firm, firm name, name, stock, security, instrument, issuer, "
        "entity, unternehmen, firma, aktie, wertpapier, société, entreprise, nom, empresa, "
        "compañía, nombre, società, azienda, titolo, nome, bedrijf, naam, företag, bolag, "
        "selskab, selskap, spółka, nazwa, компания",
        "isin, cusip, sedol, wkn, permno, gvkey, code, company id, firm id",
    ),
    "adjusted": (
        "adj close, adjusted close, close adj, close adjusted, adj close price, adjusted close "
        "price, adjusted closing price, adjusted, adj price, adjusted price, price adjusted, "
        "dividend adjusted close, dividend adjusted price, total return index, total return "
        "price, tot return index gross dvds, bereinigter schlusskurs, schlusskurs bereinigt, adj "
        "schluss, adj schlusskurs, bereinigter kurs, clôture ajustée, cours ajusté, cours de "
        "clôture ajusté, cierre ajustado, precio ajustado, precio de cierre ajustado, chiusura "
        "aggiustata, chiusura rettificata, prezzo rettificato, fechamento ajustado, preço "
        "ajustado, aangepaste slotkoers, justerad stängningskurs",
    ),
    "price": (
        "close, closing, close price, closing price, close last, price close, unadjusted close, "
        "close unadjusted, split adjusted close, official close, px close, prccd, prccm, prccq, "
        "schluss, schlusskurs, schlußkurs, clôture, cours de clôture, fermeture, cierre, precio "
        "de cierre, chiusura, prezzo di chiusura, fechamento, fecho, preço de fechamento, slot, "
        "slotkoers, stängningskurs, slutkurs, sluttkurs, lukkekurs, zamknięcie, kurs zamknięcia, "
        "päätöskurssi, закрытие, цена закрытия, κλείσιμο, kapanış, 收盘, 收盘价, 終値",
        "price, prices, share price, stock price, unadjusted price, last, last price, px last, "
        "prc, kurs, aktienkurs, preis, letzter, zuletzt, letzter kurs, cours, prix, dernier, "
        "dernier cours, precio, cotización, último, prezzo, quotazione, preço, cotação, koers, "
        "prijs, laatste, pris, senaste, cena, ostatnio, цена, τιμή",
    ),
    "dividend": (
        "dividend, dividends, div, divs, dps, dividend amount, div amount, divamt, div cash, cash "
        "dividend, cash dividends, gross dividend, ex dividend, dividends paid, dividend paid, "
        "cash dividends paid, common dividends, common dividends paid, total dividends, total "
        "dividends paid, dividend payments, distribution, distributions, dividende, dividenden, "
        "dividendes, ausschüttung, ausschüttungen, dividendes versés, dividendo, dividendos, "
        "dividendos pagados, dividendi, proventos, utdelning, udbytte, utbytte, osinko, "
        "dywidenda, dywidendy, dividenda, дивиденд, дивиденды, μέρισμα, temettü",
        "dividends declared, dividend declared, quarterly dividend, regular dividend, ordinary "
        "dividend, dividends paid to shareholders, dividends to shareholders, payment of "
        "dividends, gezahlte dividenden",
    ),
    "book_value": (
        "book value, book values, book, bv, bvps, book equity, book value of equity, equity book "
        "value, common equity, total common equity, shareholders equity, shareholder equity, "
        "stockholders equity, total shareholders equity, total stockholders equity, total "
        "shareholder equity, owners equity, shareholders funds, closing book value, "
        "ceq, ceqq, buchwert, valeur comptable, valor contable, valor en libros, valore "
        "contabile, valor contábil, valor patrimonial, boekwaarde, bokfört värde, wartość "
        "księgowa, балансовая стоимость",
        "equity, total equity, net assets, net worth, eigenkapital, capitaux propres, fonds "
        "propres, patrimonio neto, fondos propios, patrimonio netto, patrimônio líquido, capital "
        "próprio, eigen vermogen, eget kapital, egenkapital, oma pääoma, kapitał własny, "
        "собственный капитал",
    ),
    # A dividend in a file of dividends, and nothing certain elsewhere.
    "amount": ("amount, cash amount, cash, payment, betrag, montant, importe, importo, bedrag",),
    "splits": ("stock splits",),
    "other": (
        "high, volume, vol, open price, high price, low price, adj open, adj high, adj low, bid, "
        "ask, bid price, ask price, px open, px high, px low, px volume, vwap, change, chg, "
        "turnover, prev close, previous close, market cap, shares, shares outstanding, split, "
        "split coefficient, capital gains, yield, dividend yield, return, returns, log return, "
        "total return, ret, earnings, eps, revenue, revenues, sales, net income, profit, assets, "
        "total assets, price to book, pb, pe, eröffnung, erster, hoch, tief, volumen, umsatz, "
        "rendite, gewinn, ouverture, plus haut, plus bas, apertura, máximo, mínimo, massimo, "
        "minimo, abertura, hoog, laag, högsta, lägsta, otwarcie, wolumen, открытие, объём",
    ),
    # These are tickers too, so alone they do not show that the columns are one share's quotes.
    "ticker or other": ("open, low, net",),
}
_SCALES = {
    "cents": "cent cents ct pence p gbx",
    "thousands": "thousand thousands k 000 000s tsd teur tausend milliers miles",
    "millions": "million millions m mm mn mln mio meur millionen millones milioni",
    "billions": "billion billions bn mrd",
}
_SCALE_OF = {word: scale for scale, words in _SCALES.items() for word in words.split()}
_UNITS = {*CURRENCY_CODES, *_SCALE_OF, "in", "en", "us", "euro", "euros", "dollars"}
_PER_SHARE = re.compile(
    r"\b(per (common )?share|(je|pro) aktie|par action|por accion|per azione|por acao|per aandeel"
    r"|per aktie|na akcje)\b"
)
_BRACKETS = re.compile(r"[(\[][^()\[\]]*[)\]]")
_CHANGES_THE_MEANING = re.compile(r"%|yield|ttm|annual|trailing|growth|ratio|change|return")


class Meaning(NamedTuple):
    """A header's role, and its rank among the headers of that role: the lowest is preferred."""

    role: str
    rank: int = 0


def fold(text: str) -> str:
    """Lower case, without accents."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def words(text: str) -> list[str]:
    """The folded words of a header, whether spaces, signs or capitals part them."""
    return re.findall(r"[^\W_]+|%", fold(re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text)))


_MEANINGS = {
    "".join(words(header)): Meaning(role, rank)
    for role, groups in _VOCABULARY.items()
    for rank, group in enumerate(groups)
    for header in group.split(",")
}


@lru_cache(maxsize=2**15)
def meaning(header: str) -> Meaning | None:
    """The role of a header, whatever its case, accents, numbering and units."""
    if len(header) > 100:
        return None
    header = re.sub(r"^\s*\d\d?\. ", "", header)
    for text in header, _BRACKETS.sub(" ", header):
        whole, unit = words(text), _units_in(text)
        core = [w for w in _PER_SHARE.sub(" ", " ".join(whole)).split() if w not in unit]
        if found := _look_up(whole) or _look_up(core):
            dropped = fold(" ".join(_BRACKETS.findall(header))) if text != header else ""
            if found.role not in ("date", "company") and _CHANGES_THE_MEANING.search(dropped):
                return Meaning("other")
            adjusted = found.role == "price" and says_adjusted(dropped)
            return Meaning("adjusted") if adjusted else found
    return Meaning("other") if "%" in header and meaning(header.replace("%", " ")) else None


def _look_up(said: list[str]) -> Meaning | None:
    # A last letter on its own is a ticker: "dividend_A" is not the Czech "dividenda".
    return None if len(said) > 1 and len(said[-1]) == 1 else _MEANINGS.get("".join(said))


def _units_in(text: str) -> set[str]:
    """The words of a header that are units. So is a lone letter, in brackets or by a currency."""
    found = set(words(text)) & _UNITS
    marked = found & set(CURRENCY_CODES) or re.search(r"[$€£(\[]", text)
    return {word for word in found if marked or len(word) > 1}


def role(header: str) -> str | None:
    """The role alone."""
    found = meaning(header)
    return found.role if found else None


def date_rank(header: str) -> int | None:
    """How surely a header names the rows' dates, lowest first; None if it does not."""
    found = meaning(header)
    if found:
        return found.rank if found.role == "date" else None
    return 9 if {"date", "datum", "fecha"} & set(words(header[:100])) else None


def date_part(header: str) -> str | None:
    """Whether a header is a word for "day", "month" or "quarter"."""
    names = _DATE_PARTS.items()
    return next((part for part, known in names if fold(header) in fold(known).split(", ")), None)


def may_be_dividends(header: str, *, extra: bool) -> bool:
    """Whether an unknown header speaks of dividends paid or, if ``extra``, of special ones."""
    text = fold(header)
    if _CHANGES_THE_MEANING.search(text) or re.search(
        "payable|received|income|cover|rendite", text
    ):
        return False
    special = re.search("special|extra|sonder|exception|interim|final", text)
    return bool(re.search(r"divid|\bdiv\b|dvd|payout", text) and (special or not extra))


def says_adjusted(text: str) -> bool:
    """Whether a title or a remark says that prices allow for dividends."""
    claim = r"adjusted for [\w ,&]{0,30}dividend|dividends?[- ](adjusted|reinvested)"
    return any(
        re.search(claim, sentence) and not re.search(r"\b(not?|un-?adjusted|non)\b|n't", sentence)
        for sentence in re.split(r"[.\n]", text.lower())
    )


def is_unit(label: str) -> bool:
    """Whether a label such as "(USD m)" only gives a unit."""
    return all(word in _UNITS or word == "%" for word in words(_PER_SHARE.sub("", fold(label))))


def units(header: str) -> tuple[str | None, str | None, str | None]:
    """The scale, the currency and the basis (per share or in total) that a header states."""
    signs = str.maketrans({"$": " usd ", "€": " eur ", "£": " gbp "})
    said = words(header.replace("GBp", "gbx").translate(signs))
    scales = sorted(_units_in(header.replace("GBp", "gbx")) & _SCALE_OF.keys())
    scale = _SCALE_OF[scales[0]] if scales else None
    currency = next((word for word in said if word in CURRENCY_CODES), None)
    if _PER_SHARE.search(" ".join(said)) or {"dps", "bvps"} & set(said):
        return scale, currency, "per share"
    total = {"total", "equity", "eigenkapital", "propres"} & set(said)
    return scale, currency, "in total" if total or scale not in (None, "cents") else None


def split_company(header: str) -> tuple[str, str] | None:
    """The company and the rest of a header such as "JNJ Adj Close" or "dividend_JNJ"."""
    text = header[:100]
    cuts = list(re.finditer(r"[\s_.:,()\[\]'/-]+", text))
    pairs = [(text[: cut.start()], text[cut.end() :]) for cut in cuts]
    both_ways = [*pairs, *((right, left) for left, right in pairs)]
    # The fewest words for the company, so that "Adj" stays with "Close".
    for company, rest in sorted(both_ways, key=lambda pair: len(words(pair[0]))):
        if words(company) and role(rest) not in (None, "date", "company", "amount"):
            return company.strip(" ()[]',"), rest
    return None

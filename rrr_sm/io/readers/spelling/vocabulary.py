"""The headers that are known, by the role of their columns."""

DATE_PARTS = {
    "day": "day, tag, jour, día, giorno, dag",
    "month": "month, monat, mois, mes, mese, maand, месяц",
    "quarter": "quarter, qtr, fiscal quarter, fqtr, quartal, trimestre, kwartaal, kvartal, квартал",
}
#: What stays with a company when its ticker changes, or passes to another.
PERMANENT_NUMBERS = "permno, lpermno, permco, gvkey, secid, cik, company id, firm id"
# Each role lists groups of headers. Where a file has several, the earliest group is taken.
HEADERS = {
    "date": (
        "ex date, ex dividend date, ex div date, ex eff date, ex tag, ex datum",
        "date, dates, datetime, timestamp, trade date, trading date, exchange date, price date, "
        "datadate, caldt, observation date, as of, as of date, period end, period ending, period "
        "ended, period end date, end date, quarter end, month end, year end, year ended, fiscal "
        "date ending, fiscal year end, datum, stichtag, handelstag, fecha, data, dato, "
        "dlycaldt, mthcaldt, yyyymmdd, yyyymm, yyyyq, yyyyqq, "
        "päivämäärä, päivä, дата, ημερομηνία, tarih, 日期, 日付",
        "time, zeit, week, period, periode, periodo, okres",
        *DATE_PARTS.values(),
        "year, fiscal year, financial year, fy, fyear, yyyy, jahr, geschäftsjahr, année, exercice, "
        "año, ejercicio, anno, esercizio, jaar, boekjaar, år, rok, vuosi, год",
    ),
    "company": (
        "ticker, tickers, ticker symbol, symbol, symbols, tic, ric, symbole, símbolo, тикер",
        "company, company name, firm, firm name, name, stock, security, instrument, issuer, "
        "entity, unternehmen, firma, aktie, wertpapier, société, entreprise, nom, empresa, "
        "compañía, nombre, società, azienda, titolo, nome, bedrijf, naam, företag, bolag, "
        "comnam, conm, selskab, selskap, spółka, nazwa, компания",
        f"isin, cusip, sedol, wkn, code, {PERMANENT_NUMBERS}",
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
        "prc, dlyprc, mthprc, altprc, price or bid ask average, "
        "kurs, aktienkurs, preis, letzter, zuletzt, letzter kurs, cours, prix, dernier, "
        "dernier cours, precio, cotización, último, prezzo, quotazione, preço, cotação, koers, "
        "prijs, laatste, pris, senaste, cena, ostatnio, цена, τιμή",
    ),
    # From here to the buybacks, a header need not be listed in all its wordings: plurals, the
    # order of words, and words such as "total" and "for the year" make no difference.
    "dividend": (
        "dividend, dividends, div, divs, dps, dividend amount, div amount, divamt, div cash, cash "
        "dividend, cash dividends, gross dividend, ex dividend, dividends paid, dividend paid, "
        "cash dividends paid, common dividends, common dividends paid, total dividends, total "
        "dividends paid, dividend payments, distribution, distributions, dividende, dividenden, "
        "dividendes, ausschüttung, ausschüttungen, dividendes versés, dividendo, dividendos, "
        "equity dividends paid, common stock dividend paid, dividend payout, dlyorddivamt, "
        "disdivamt, dvpsxq, dividendos pagados, dividendi, proventos, utdelning, udbytte, "
        "utbytte, osinko, dywidenda, dywidendy, dividenda, дивиденд, дивиденды, μέρισμα, temettü",
        "dividends declared, dividend declared, quarterly dividend, regular dividend, ordinary "
        "dividend, dividends paid to shareholders, dividends to shareholders, payment of "
        "dividends, gezahlte dividenden, dividendenzahlungen, dividendes payés, equity dividends, "
        "dividends on shares, dividends declared and paid, distributions to owners, owner "
        "distributions, distributions to shareholders, drawings, owner draws",
    ),
    # These add up to the dividend, with a regular one if there is one.
    "part": (
        "special dividend, extra dividend, supplemental dividend, variable dividend, "
        "interim dividend, final dividend, sonderdividende, dividende exceptionnel",
    ),
    "book_value": (
        "book value, book values, book, bv, bvps, book equity, book value of equity, equity book "
        "value, common equity, total common equity, shareholders equity, shareholder equity, "
        "stockholders equity, total shareholders equity, total stockholders equity, total "
        "shareholder equity, owners equity, shareholders funds, closing book value, "
        "ceq, ceqq, buchwert, valeur comptable, valor contable, valor en libros, valore "
        "contabile, valor contábil, valor patrimonial, boekwaarde, bokfört värde, wartość "
        "księgowa, балансовая стоимость, equity shareholders funds, owners funds, "
        "equity attributable to shareholders, net assets attributable to shareholders, "
        "shareholders deficit, bkvlps",
        "equity, total equity, net assets, net worth, eigenkapital, capitaux propres, fonds "
        "propres, patrimonio neto, fondos propios, patrimonio netto, patrimônio líquido, capital "
        "próprio, eigen vermogen, eget kapital, egenkapital, oma pääoma, kapitał własny, vlastní "
        "kapitál, özkaynaklar, собственный капитал, 純資産, 股东权益",
        "common stock equity, capital and reserves, net asset value, members interests, seq, seqq, "
        "owners capital",
        "total equity gross minority interest",
    ),
    "earnings": (
        "diluted eps, diluted earnings, diluted net income, epsfxq, net income common "
        "stockholders, net income to common, net income available to shareholders, net income "
        "attributable to shareholders, net earnings attributable to shareholders, profit "
        "attributable to shareholders",
        "earnings, eps, net income, net earnings, net profit, profit after tax, profit after "
        "income tax, income after tax, profit for the year, profit for the financial year, profit "
        "for the period, profit for the financial period, profit on ordinary activities after "
        "taxation, net result, npat, reported eps, niq, jahresüberschuss, jahresergebnis, "
        "konzernergebnis, nettogewinn, résultat net, résultat de l'exercice, bénéfice net, "
        "beneficio neto, resultado neto, resultado del ejercicio, utile netto, utile d'esercizio, "
        "lucro líquido, nettowinst, resultaat na belastingen, årets resultat, zysk netto, чистая "
        "прибыль",
        "basic eps, basic earnings, basic net income, epspxq, profit, gewinn, ergebnis, profit "
        "and total comprehensive income",
    ),
    "loss": ("net loss, loss for the year, loss after tax",),
    "revenue": (
        "total revenue, total revenues, total net revenue, total net revenues, total net sales, "
        "total sales, total turnover, gesamtumsatz, revt, revtq",
        "revenue, revenues, net revenue, net revenues, net sales, sales revenue, saleq, "
        "umsatzerlöse, chiffre d'affaires, cifra de negocios, importe neto de la cifra de "
        "negocios, ingresos, ventas, ricavi, fatturato, receita, receita líquida, netto omzet, "
        "nettoomsättning, przychody, выручка",
        "total income, total for income, total trading income, operating revenue, revenue from "
        "operations, revenue from contracts with customers, sales to customers",
        "sales, gross revenue",
    ),
    # Revenue in accounts, and the value of the day's trades among quotes.
    "turnover": ("turnover, umsatz, omzet, omsättning",),
    "capital_raised": (
        "capital raised, equity raised, funding raised, net common stock issuance, net issuance "
        "of shares, net equity issued",
    ),
    "issues": (
        "issue of shares, issue of new shares, issue of share capital, issue of equity, new "
        "shares issued, shares issued in the year, shares issued during the year, rights issue, "
        "sale of common stock, capital increase, capital contributions, owner contributions, "
        "capital introduced, kapitalerhöhung, augmentation de capital, ampliación de capital, "
        "aumento di capitale, nyemission",
        "common stock issuance",
    ),
    "buybacks": (
        "buyback, buybacks, share buyback, repurchase of shares, purchase of own shares, "
        "repurchase of capital stock, purchase of treasury shares, aktienrückkauf",
        "common stock payments, common stock repurchased",
    ),
    "shares": (
        "shares, shares outstanding, number of shares, shares in issue, ordinary shares number, "
        "common shares outstanding, common stock shares outstanding, total shares outstanding",
        "diluted average shares, diluted shares, weighted average shares",
        "basic average shares",
    ),
    # A dividend in a file of dividends, and nothing certain elsewhere.
    "amount": ("amount, cash amount, cash, payment, betrag, montant, importe, importo, bedrag",),
    # New shares for each old one. The first group stands beside prices that allow for splits.
    "splits": (
        "stock splits",
        "split, splits, split factor, split coefficient, split ratio, stock split, splitfaktor, "
        "aktiensplit, desdobramento",
    ),
    # What a price is divided by to allow for all later splits.
    "divisor": ("cfacpr, dlycumfacpr, mthcumfacpr, ajexdi, ajexm, ajexq, cfacshr",),
    # A factor that may allow for dividends too, so that only its large steps are splits.
    "factor": ("adj factor, adjustment factor, price adjustment factor",),
    # The shares added for each old one: 1 at a split of two for one.
    "added shares": ("facpr, disfacpr",),
    "retained": ("retained earnings",),
    "gains": ("capital gains",),
    # What tells two dividends of one date apart.
    "kind": (
        "type, kind, dividend type, distribution type, payment type, distcd, distype, "
        "description, label, frequency, flag, event, action, status, typ, art, tipo",
    ),
    "currency": ("currency, ccy, curcd, curcdq, reported currency, währung, devise, moneda",),
    "other": (
        "high, volume, vol, open price, high price, low price, adj open, adj high, adj low, bid, "
        "ask, bid price, ask price, px open, px high, px low, px volume, vwap, change, chg, "
        "prev close, previous close, market cap, yield, dividend yield, return, returns, log "
        "return, total return, ret, assets, total assets, price to book, pb, pe, eröffnung, "
        "erster, hoch, tief, volumen, rendite, ouverture, plus haut, plus bas, apertura, máximo, "
        "mínimo, massimo, minimo, abertura, hoog, laag, högsta, lägsta, otwarcie, wolumen, "
        "открытие, объём",
    ),
    # These are tickers too, so alone they do not show that the columns are one share's quotes.
    "ticker or other": ("open, low, net",),
}

"""Reads a list of invoices as a clerk keeps it: pasted from a spreadsheet, or the file itself."""

import re
from collections import defaultdict
from dataclasses import dataclass
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

from addcom.claims.rules.statement import PESOS, Purchase
from addcom.claims.rules.statement_checks import MAX_LINES
from addcom.core.errors import Invalid
from addcom.core.manila import long_date
from addcom.core.numbers import round_half_up
from addcom.core.words import counted, listed
from addcom.market import sheets
from addcom.market.rules.intervals import period_days
from addcom.market.sheets import Column, Row, cells
from addcom.market.sheets.cells import squash
from addcom.market.sheets.faults import Fault, shown
from addcom.market.sheets.lists import CURRENCY
from addcom.market.sheets.qualifiers import ON_THE_FIGURES

MAX_MB = 2
NEAR = timedelta(days=31)  # How far outside its period an invoice is likely to be dated.
VAT = Decimal("0.12")
# Each measure's names, what it measures, and its size.
MEASURES = {
    "l|li|ltrs?|lit(er|re)s?": ("volume", Fraction(1)),
    "kl|kilolit(er|re)s?|m3|m³|cum": ("volume", Fraction(1000)),
    "bbls?|barrels?": ("volume", Fraction("158.987294928")),
    "kgs?|kilo(gram)?s?": ("mass", Fraction(1)),
    "t|mt|(metric)?ton(ne)?s?": ("mass", Fraction(1000)),
    "gj": ("heat", Fraction(1)),
    "mmbtu": ("heat", Fraction("1.05505585262")),
}
FUELS = [
    "bunker|hfo|ifo|rfo|lsfo|hsfo|(heavy )?fuel oil",
    "diesel|ado|ido|lfo",
    "coal",
    "lng|natural gas",
    "(lube|lubricating|engine) oil",  # No fuel, but bought along with them.
]
WITH_VAT = re.compile(
    r"(?i)(inc|incl|including|inclusive of|with|w/|plus|\+)\W*(12%)?\W*vat|vat\W*inc|\bgross\b"
)
_NET = "(net(of)?|ex|excl|excluding|exclusiveof|before|less|without)vat|vatex(cl|clusive)?"
_MONEY = "(in)?(php|pesos?|usd)?"


def _optional(name: str, read: cells.Reader, *also: str, dash_is_zero: bool = False) -> Column:
    return Column(name, read, optional=True, blank=True, dash_is_zero=dash_is_zero, also=also)


SUPPLIER = Column("supplier", cells.prose, also=("(supplier|vendor|seller|payee)(name)?",))
INVOICE = Column(
    "invoice",
    cells.prose,
    also=("(salesinvoice|invoice|inv|si)(no|number|num)?", "(or|receipt|reference|ref)(no|number|num)?"),
)
DATE = Column(
    "date", cells.any_day, also=("invoicedate|dateofinvoice", "date", "(purchase|delivery)date|dateof.+")
)
QUANTITY = Column(
    "quantity",
    cells.number,
    also=(f"(quantity|qty|volume)(in)?({'|'.join(MEASURES)})?", "lit(er|re)s|tonnes|tons"),
)
AMOUNT = Column(
    "amount",
    cells.number,
    dash_is_zero=True,
    contrary=r"^(returns?|inclusive)$|pro\W?forma|quotation|not delivered|refund|\binc.{0,14}vat|vat\W*inc",
    also=(
        f"vatable(sales|amount)?|(amount|total)?({_NET})(amount)?",
        f"(invoice|net)?amount{_MONEY}",
        f"(total|gross)(amount|cost|value|sales)?(due)?{_MONEY}|amountdue|(amount|total)(incl?|including|with)vat",
        f"(invoice|net)?(value|cost){_MONEY}",
    ),
)
QUALIFYING = [
    _optional(
        "vat", cells.number, "(add|input|12)?vat(12)?(amount)?", "(tax|gst)(amount)?", dash_is_zero=True
    ),
    _optional("exempt", cells.number, "(vat)?exempt(sales)?", dash_is_zero=True),
    _optional("zero_rated", cells.number, "zerorated(sales)?", dash_is_zero=True),
    _optional("currency", cells.prose, "currency(code)?|ccy|curr?"),
    _optional("exchange_rate", cells.number, "(exchange|fx|forex|conversion|exch?)rate|forex|fx"),
    _optional("status", cells.prose, "(payment|invoice)?status"),
]
OF_FUEL = [
    _optional("measure", cells.prose, "uom|units?|unitofmeasure(ment)?|measure"),
    _optional("fuel", cells.prose, "fuel(type|name)?|typeoffuel", "product|commodity"),
    _optional("item", cells.prose, "item|description|particulars"),
    _optional("grade", cells.prose, "grade|material"),
]
STANDING = (
    "|ok|paid|unpaid|partial|partlypaid|open|due|pending|posted|delivered|received|approved|final|settled"
)


@dataclass(frozen=True)
class Read:
    invoices: list[Purchase]  # With a quantity of 0 where none was asked for.
    notes: list[str]


def read(
    content: bytes,
    name: str,
    fuel: str | None,
    *,
    measure: str = "",
    period: str = "",
    dates: str = "",
    pasted: bool = False,
) -> Read:
    """Read the purchases of `fuel` in its `measure`, or with no fuel, invoices that have no quantity."""
    if len(content) > MAX_MB << 20:
        raise Invalid(f"{name} is larger than the limit of {MAX_MB} MB.")
    columns = (
        [SUPPLIER, INVOICE, DATE, AMOUNT]
        if fuel is None
        else [SUPPLIER, INVOICE, DATE, QUANTITY, AMOUNT, *OF_FUEL]
    )
    days = period_days(period) if period else None
    table = sheets.read(
        content,
        name,
        [*columns, *QUALIFYING],
        most_rows=MAX_LINES,
        dates=dates,
        expected_days=days and (days[0] - NEAR, days[1] + NEAR),
        may_lack_header=pasted,
    )
    notes, invoices = list(table.notes), []
    if not table.rows:
        raise Invalid(f"{name} has no invoices.")
    rows = table.rows if fuel is None else _of_fuel(table.rows, fuel, name, notes)
    for row in _of_period(rows, period, name, notes):
        try:
            invoices.append(_invoice(row, measure, notes))
        except Fault as fault:
            raise Invalid(f"{name}, {row.place}: {fault.cause}") from None
    return Read(invoices, list(dict.fromkeys(notes)))


def _fuels_in(*texts: str) -> set[str]:
    """Find the fuels that the texts name. A diesel power plant may well burn bunker."""
    not_a_plant = r"(?!\W+(fired|power|plant|engine|gen))"
    return {names for names in FUELS if re.search(rf"(?i)\b({names})\b{not_a_plant}", " ".join(texts))}


def _other_fuel(row: Row, fuel: str) -> str:
    """Return the other fuel, if any, that a row's cells, its section, its sheet or its titles name."""
    ours = _fuels_in(fuel)
    if "fuel" in row.headings:
        named = row["fuel"] or "no named fuel"
        is_ours = squash(named) == squash(fuel) or (ours and _fuels_in(named) == ours)
        return "" if is_ours else named
    for text in (row["item"] or "", row["grade"] or "", row.section, row.sheet, " ".join(row.titles)):
        if theirs := _fuels_in(text):
            return "" if ours & theirs else text
    return ""


def _of_fuel(rows: list[Row], fuel: str, name: str, notes: list[str]) -> list[Row]:
    own = [row for row in rows if not _other_fuel(row, fuel)]
    others = listed(sorted({shown(other) for row in rows if (other := _other_fuel(row, fuel))}), at_most=5)
    if not own:
        raise Invalid(
            f"{name} lists {others}, not {shown(fuel)}, so nothing was added. Add it under its own fuel,"
            " or name the fuel as the sheet does."
        )
    if others:
        notes.append(f"Not added, since they are of {others}: {counted(len(rows) - len(own), 'row')}.")
    return own


def _of_period(rows: list[Row], period: str, name: str, notes: list[str]) -> list[Row]:
    """Of a workbook with several sheets of invoices, take those that have a date in the period."""
    by_sheet = defaultdict(list)
    for row in rows:
        by_sheet[row.sheet].append(row)
    if len(by_sheet) == 1:
        return rows
    taken = []
    for title, own in by_sheet.items():
        days = sorted(row["date"] for row in own)
        is_due = period and any(period_days(period)[0] <= day <= period_days(period)[1] for day in days)
        taken += own if is_due else []
        dated = " to ".join(map(long_date, dict.fromkeys([days[0], days[-1]])))
        what = "was added" if is_due else "is of another period, and was not added"
        notes.append(f"The sheet {title}, with {counted(len(own), 'invoice')} of {dated}, {what}.")
    if not taken:
        raise Invalid(f"{name} has the sheets {listed(by_sheet, at_most=8)}. Send only this period's.")
    return taken


def _invoice(row: Row, measure: str, notes: list[str]) -> Purchase:
    if not re.fullmatch(STANDING, squash(row["status"] or "")):
        raise Fault(f"Its status is {shown(row['status'])}. Delete the row if it does not count.")
    if any((row[name] or 0) < 0 for name in ("quantity", "amount", "vat", "exempt", "zero_rated")):
        raise Fault("A quantity or an amount is negative. Take a credit off the invoice that it corrects.")
    net = _net_of_vat(row, notes)
    if round_half_up(net, 2) != net:
        notes.append("An amount with more than 2 decimals was rounded half up.")
    currency, rate = _currency(row)
    quantity = _quantity(row, measure, notes) if "quantity" in row.headings else Decimal(0)
    return Purchase(
        row["supplier"],
        row["invoice"],
        row["date"],
        round_half_up(net, 2),
        currency=currency,
        exchange_rate=rate,
        quantity=Decimal(f"{quantity.normalize():f}"),
    )


def _net_of_vat(row: Row, notes: list[str]) -> Decimal:
    """Return the amount net of VAT. Where no heading says whether it is, the VAT's own size does."""
    amount: Decimal = row["amount"]
    vat, heading = row["vat"], row.headings["amount"]
    if squash(heading).startswith("vatable"):
        return amount + Decimal((row["exempt"] or 0) + (row["zero_rated"] or 0))
    if re.search(_NET, squash(heading)):
        return amount
    if vat is None and (said := next(filter(WITH_VAT.search, [heading, *row.titles]), "")):
        raise Fault(f"{shown(said)} says that the amount includes VAT. Give it net, or add a column VAT.")
    if not vat or abs(amount * VAT - vat) <= 1:
        return amount
    if abs((amount - vat) * VAT - vat) > 1:
        raise Fault(
            f"Its VAT is not 12% of {shown(heading)}, with or without it. Give a column “Net of VAT”."
        )
    notes.append(f"The VAT was taken off {shown(heading)}.")
    return amount - Decimal(vat)


def _currency(row: Row) -> tuple[str, Decimal | None]:
    texts = [row.headings["amount"], *filter(ON_THE_FIGURES.search, row.titles)]
    above = next((found[0] for found in map(CURRENCY.search, texts) if found), "")
    given, rate = (row["currency"] or above or PESOS).upper(), row["exchange_rate"]
    names = {r"₱|P|PESOS?": PESOS, r"(US ?)?(\$|DOLLARS?)": "USD", r"€|EUROS?": "EUR"}
    currency = next((code for spelt, code in names.items() if re.fullmatch(spelt, given)), given)
    if not re.fullmatch("[A-Z]{3}", currency):
        raise Fault(f"{shown(given)} is no currency. Write its code, such as PHP or USD.")
    if currency == PESOS and rate not in (None, 1):
        raise Fault("It has an exchange rate, but no other currency. Name that in a column “Currency”.")
    if currency == PESOS:
        return PESOS, None
    if re.search("(?i)php|peso|₱", row.headings["amount"]):
        raise Fault(f"Its currency is {currency}, but its amount is headed {shown(row.headings['amount'])}.")
    if not rate:
        raise Fault(f"It is in {currency}. Give the rate that was paid, in a column “Exchange rate”.")
    return currency, rate


def _measure(text: str) -> tuple[str, Fraction]:
    """Return what a measure measures, and its size. An unknown one measures only itself."""
    known = (size for names, size in MEASURES.items() if re.fullmatch(names, squash(text)))
    return next(known, (squash(text), Fraction(1)))


def _quantity(row: Row, measure: str, notes: list[str]) -> Decimal:
    in_heading = re.sub(r"(?i)^(quantity|qty|volume)[\W_]*(in\b)?", "", row.headings["quantity"])
    in_titles = re.search(rf"(?i)\bin ({'|'.join(MEASURES)})\b", " ".join(row.titles))
    given = (
        row["measure"] or in_heading.strip(" ()[]（）").split(") (")[0] or (in_titles[1] if in_titles else "")
    )
    if not squash(given):
        return Decimal(row["quantity"])
    if not measure:
        raise Fault(f"The quantity is in {shown(given)}. Fill in the fuel's own measure first.")
    (kind, size), (own_kind, own_size) = _measure(given), _measure(measure)
    if kind != own_kind:
        raise Fault(
            f"The quantity is in {shown(given)}, which Addcom cannot convert to the fuel's {shown(measure)}."
        )
    if size != own_size:
        notes.append(f"The quantities were converted from {given} to {measure}.")
    return round_half_up(Fraction(row["quantity"]) * size / own_size, 9)

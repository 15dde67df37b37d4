"""Finding the invoice numbers, dates and figures in rows of text, and what each one's label calls it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from enum import StrEnum

from addcom.reading.rows import Mark, Row


def pattern(text: str) -> re.Pattern[str]:
    """Compile a pattern in any case. Its spaces may be missing, since OCR drops them."""
    return re.compile(text.replace(" ", r"[\s.:_-]{0,3}"), re.IGNORECASE)


class Role(StrEnum):
    UNKNOWN = ""
    IDENTIFIER = "identifier"
    DEDUCTED = "deducted"  # A discount, or a balance from before: no part of this invoice's price.
    OTHER = "other"
    WITH_VAT = "with_vat"
    NET = "net"
    EXEMPT = "exempt"
    VAT = "vat"
    ENERGY = "energy"
    PRICE = "price"
    QUANTITY = "quantity"
    SUBTOTAL = "subtotal"
    TOTAL = "total"
    AMOUNT = "amount"


INCLUDES_VAT = (
    r"vat \(?inc|(?<!not\s)\binc(l[a-z]{0,5})? (of )?(the )?(12 % )?(vat|value added)|(with|gross of) vat"
)
EXCLUDES_VAT = r"(net of|before|ex|excl|excluding|exclusive( of)?|without|w/o) (12 % )?vat|vat \(?ex(cl|\b)"
# The first pattern that a label has gives its role.
ROLES = {
    Role.IDENTIFIER: pattern(
        r"\b(tin|tel|telephone|phone|mobile|fax|p o|d r|account|acct|permit|atp|reg|plate|zip|code|id|sku|"
        r"meter|vat (no|number|#)|terms?|page|series|items?(\(s\))?)( (no|number|#))?\W*$"
    ),
    Role.DEDUCTED: pattern(r"(?<!after\s)(?<!of\s)\bdisc(ount|\b)|rebate|previous|forward|\bb/f|arrears"),
    Role.OTHER: pattern(
        r"withh|\bewt|w/ tax|\bcash\b(?! (sales|invoice))|tender|change|\bpaid|deposit|^\W*rounding|\bforex|"
        r"ordered|capacity|density|\btemp|vat rate|^\W*(total )?(gst|sst)\b|saving|\blimit|\bvisa|\bcard|"
        r"^\W*pay(ment)?\W*$"
    ),
    Role.WITH_VAT: pattern(INCLUDES_VAT),
    Role.NET: pattern(rf"vat able|vat sales|taxable|{EXCLUDES_VAT}"),
    Role.EXEMPT: pattern(r"exempt|zero rated|non vat"),
    Role.VAT: pattern(r"(?<![a-z])(add|less|plus|total|output)? vat( (amount|amt))?(?![a-z])|value added"),
    Role.PRICE: pattern(r"(?<!total\s)price|\brate\b|unit cost|\bu/p\b|@|\bat\W*$|\beach"),
    Role.QUANTITY: pattern(r"qty|quantity|\bvol(ume|\b)|weight|\blit(er|re)s|\bton(ne)?s\b"),
    Role.SUBTOTAL: pattern(r"sub total|net (amount|sales|value)|total \(?excl"),
    Role.TOTAL: pattern(r"total|\bdue\W*$|payable|(please|to) pay|sum of|\bnett\b"),
    Role.AMOUNT: pattern(r"amount|\bamt\b|\bvalue\b|\bcost\b|extension|\bnet\b"),
}
COLUMNS = {
    Role.IDENTIFIER: pattern(
        r"\b(item|description|particulars|articles?|product|code|date|no|ref|ticket)\b|#"
    ),
    Role.PRICE: pattern(r"(unit |u/ |u\. )?(?<!total\s)price( (/|per) \w+)?|\brate\b|unit cost|\bu/p\b"),
    Role.QUANTITY: pattern(r"(?<![/a-z])(?<!per\s)(qty|quantity|vol(ume|\b)|weight|lit(er|re)s|ton(ne)?s\b)"),
    Role.DEDUCTED: pattern(r"\bdisc(ount|\b)"),
    Role.VAT: pattern(r"(?<![(\w])vat\b( amount)?(?! (%|rate))"),
    Role.OTHER: pattern(r"(?<![(\w])(tax|gst)\b( amount)?|%"),
    Role.AMOUNT: pattern(r"(?<!vat\s)(?<!tax\s)(amount|\bamt\b|total|\bvalue\b|extension)"),
}
SUMMARY = (Role.WITH_VAT, Role.NET, Role.EXEMPT, Role.VAT, Role.SUBTOTAL, Role.TOTAL)
TOTALS_ROW = pattern(r"^\W*(sub |grand )?totals?( (qty|quantity|volume|amount|sales))?\W*(\t|\d|$)")

# Each measure is so many of a base.
MEASURES = {
    "kL": (r"kl|kilo lit(?:er|re)s?", "L", Decimal(1000)),
    "L": (r"l|li|lt|lts|ltrs?|lit(?:er|re)s?", "L", Decimal(1)),
    "m3": (r"m3|cu m|cubic met(?:er|re)s?", "L", Decimal(1000)),
    "bbl": (r"bbls?|barrels?", "L", Decimal("158.987294928")),
    "gal": (r"gals?|gallons?", "L", Decimal("3.785411784")),
    "t": (r"mt|t|(?:metric )?ton(?:ne)?s?", "kg", Decimal(1000)),
    "kg": (r"kgs?|kilo(?:gram)?s?", "kg", Decimal(1)),
    "MMBtu": (r"mmbtu", "MMBtu", Decimal(1)),
    "GJ": (r"gj|gigajoules?", "GJ", Decimal(1)),
    "drum": (r"drums?", "drum", Decimal(1)),
}
MEASURE = pattern(
    "(?<![a-z/])(?:" + "|".join(f"(?P<{name}>{own[0]})" for name, own in MEASURES.items()) + r")(?![\w/-])"
)
CODES = "PHP|USD|EUR|JPY|GBP|SGD|AUD|CAD|NZD|HKD|CNY|CHF|KRW|IDR|MYR|THB|VND|INR|TWD|AED"
SIGNS = {"₱": "PHP", "P": "PHP", "PESO": "PHP", "€": "EUR", "£": "GBP", "¥": "JPY", "₩": "KRW", "RP": "IDR"}
SIGNS |= {"US$": "USD", "S$": "SGD", "A$": "AUD", "HK$": "HKD", "DOLLAR": "$", "EURO": "EUR", "RUPIAH": "IDR"}
CURRENCY = pattern(
    rf"(?<![a-z])({CODES}|(?:US|S|A|HK)?\$|[₱€£¥₩]|peso|(?<=us\s)dollar|(?:dollar|euro)(?=s)|rupiah|rp)s?(?![a-z])"
)
FIGURE = re.compile(
    rf"(?<![\w.,/-])(?<!\d:)(?P<minus>[-(])?(?P<sign>(?i:{CODES}|(?:US|S|A|HK)?\$|[₱€£¥₩]|P|Rp|RM)\.?\s?)?"
    r"(?P<digits>\d{1,3}(?: \d{3})+(?:[.,]\d\d(?!\d)|(?= [Ll]))"
    r"|\d{1,3}(?:, ?\d{3})+(?:\. ?\d{1,9})?(?![.,]?\d)|\d[\d.,]{0,22}\d|\d)"
    r"(?![.,:/-]?\d|\s?%|-[A-Za-z])"
)

MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
MONTH = rf"(?:{'|'.join(MONTHS)})[a-z]{{0,6}}\.?"
DATE = re.compile(
    rf"(?<![\d/-])(?:(?P<numeric>\d{{4}}[/.-]\d\d?[/.-]\d\d?|(?<![A-Za-z])\d\d?[/.-]\d\d?[/.-](?:20)?\d\d)"
    rf"|\d\d?(?:st|nd|rd|th)?[ /-]?{MONTH}[ ,/-]{{0,2}}(?:20)?\d\d"
    rf"|{MONTH} ?\d\d?(?:st|nd|rd|th)?[ ,.]{{1,2}}20\d\d)"
    r"(?![\d/-])",
    re.IGNORECASE,
)

NUMBER_WORD = r"(?:number|num|nbr|nr|reference|ref|n[o0°]s?|#|id)(?![a-z]{3})"
NUMBER_LABEL = pattern(
    rf"(?<![a-z])(?P<name>invoice|inv|receipt|rcpt|bill|billing|statement|document|doc|s i|c i|o r)"
    rf" {NUMBER_WORD}|(?P<bare>invoice|receipt)(?![a-z])|(?<![^\t])(?P<plain>n[o0°](?![a-z])|#)"
)
ANOTHERS = pattern(
    r"(previous|prior|last|delivery|ref|reference|against|replaces|cancels|your|see|"
    r"(payment|settlement) (of|for)) (sales )?$"
)
NUMBER = re.compile(
    r"[\s.:#]{0,6}(?P<number>\d{2,6}(?: \d{2,6}){1,3}(?![^\t])"
    r"|(?!DATE|TIN|TEL|PAGE|VAT)(?:[A-Z]{1,4}(?:[ ]?-)?[ ])?(?=[\w/-]{0,30}\d)\w[\w/-]{0,30})"
    r"(?![\w/-]|[.,]\d)"
)


@dataclass
class Figure:
    value: Decimal
    mark: Mark
    role: Role = Role.UNKNOWN
    measure: str = ""
    currency: str = ""
    is_money: bool = False  # It is written as money is: with a sign, or with centavos.
    label: str = ""


@dataclass(frozen=True)
class Number:
    """What may be an invoice's number. `series` is what its label calls it, as in “SI No.”."""

    text: str
    mark: Mark
    series: str = ""


@dataclass
class ReadRow:
    row: Row
    text: str  # With its numbers and dates blanked out.
    numbers: list[Number]
    dates: list[tuple[str, list[date]]]  # Each with its label, and the days that it can mean.
    figures: list[Figure]
    is_item: bool = False  # It stands under the headings of a table of goods.
    is_listed: bool = False  # Its number is one of a column of numbers.

    @property
    def has_money(self) -> bool:
        return any(own.is_money or own.role in (Role.TOTAL, Role.NET, Role.AMOUNT) for own in self.figures)


def measure_in(text: str) -> str:
    found = MEASURE.search(text)
    return found.lastgroup or "" if found else ""


def currency_in(text: str) -> str:
    found = CURRENCY.search(text)
    return SIGNS.get(found[1].upper(), found[1].upper()) if found else ""


def role_of(label: str) -> Role:
    label = re.sub(r"@ ?[\d.]+ ?%", "", label)
    return next((role for role, own in ROLES.items() if own.search(label)), Role.UNKNOWN)


def _days(found: re.Match[str]) -> list[date]:
    """List the days that a date can mean, month first as Filipinos write it."""
    parts = [int(own) for own in re.findall(r"\d+", found[0])]
    if not found["numeric"]:
        month = next(index for index, name in enumerate(MONTHS, 1) if name in found[0].lower())
        orders = [(parts[-1], month, parts[0])] if len(parts) == 2 else []
    elif parts[0] > 31:
        orders = [(parts[0], parts[1], parts[2])]
    else:
        orders = [(parts[2], parts[0], parts[1]), (parts[2], parts[1], parts[0])]
    days = []
    for year, month, day in dict.fromkeys(orders):
        with suppress(ValueError):
            days += [date(2000 + year % 100, month, day)] if year < 100 or year // 100 == 20 else []
    return days


def _value(digits: str, decimal_comma: bool) -> Decimal | None:
    """Read a number. Its last separator is the point, unless it stands before a group of three."""
    digits = digits.replace(" ", "")
    *groups, last = re.split(r"[.,]", digits)
    marks = re.findall(r"[.,]", digits)
    is_point = marks[-1:] == ["," if decimal_comma else "."] and (len(marks) == 1 or marks[-2] != marks[-1])
    if marks[-2:] == [".", "."] and len(last) == 3 and not decimal_comma:
        return None  # OCR can take a comma for a point, so 3.310.420 may be 3,310.420.
    if not marks or (len(last) == 3 and not is_point):
        groups, last = [*groups, last], ""
    if any(len(group) != 3 for group in groups[1:]) or len("".join(groups)) > 13:
        return None
    return Decimal("".join(groups) + (f".{last}" if last else ""))


def _blank(text: str, start: int, end: int) -> str:
    return text[:start] + "¤" * (end - start) + text[end:]


def _label_before(text: str, start: int) -> str:
    """Give the words just before a place in a row, as far back as a cell's start or another value."""
    cells = re.split(r"¤+", text[max(0, start - 120) : start])[-1].split("\t")
    worded = [
        cell for cell in cells if re.search(r"[A-Za-z]{2}|@", re.sub(r"\bRM\b", "", CURRENCY.sub("", cell)))
    ]
    return " ".join(cells[cells.index(worded[-1]) :] if worded else cells).strip()


def _numbers_under(label: Mark, below: list[ReadRow]) -> Iterator[tuple[ReadRow, int, int]]:
    for own in below[
        0 if below and below[0].row.cell_at(label) else 1 :
    ]:  # Another column's row can lie between.
        cell = own.row.cell_at(label)
        found = cell and NUMBER.fullmatch(cell.text)
        if not (cell and found) or DATE.search(cell.text):
            return
        yield own, cell.start + found.start("number"), cell.start + found.end("number")


def _find_numbers(rows: list[ReadRow]) -> None:
    """Find the numbers that are labelled as an invoice's, beside the label or under it."""
    for index, own in enumerate(rows):
        text = own.row.text
        for label in NUMBER_LABEL.finditer(text):
            places = []
            if beside := NUMBER.match(text, label.end()):
                alone = text[beside.end() : beside.end() + 1] in ("", "\t")
                is_apart = "\t" in text[label.end() : beside.start("number")]
                is_long = len(beside["number"]) >= 3 and not DATE.search(beside["number"])
                if label["name"] or (is_long and (alone or not (is_apart or label["plain"]))):
                    places = [(own, *beside.span("number"))]
            elif not label["plain"] and not text[label.end() :].partition("\t")[0].strip(" .:"):
                places = list(_numbers_under(own.row.mark(*label.span()), rows[index + 1 :]))
            if ANOTHERS.search(text[max(0, label.start() - 40) : label.start()].rpartition("\t")[2]):
                continue
            series = re.sub(r"\W", "", label["name"] or label["bare"] or "").lower()
            for row, start, end in places:
                if row.text[start] != "¤":
                    row.numbers.append(Number(row.row.text[start:end], row.row.mark(start, end), series))
                    row.text, row.is_listed = _blank(row.text, start, end), len(places) > 1


def _heading_over(mark: Mark, above: ReadRow | None) -> str:
    cell = above.row.cell_at(mark) if above and not above.figures else None
    return cell.text if cell and not re.search(r"\d{3}", cell.text) else ""


def _find_dates(own: ReadRow, above: ReadRow | None) -> None:
    for found in DATE.finditer(own.text):
        if days := _days(found):
            label = _label_before(own.text, found.start())
            if "date" not in label.lower():
                label = f"{label} {_heading_over(own.row.mark(*found.span()), above)}"
            own.dates.append((label, days))
            own.text = _blank(own.text, *found.span())


def _find_figures(own: ReadRow, decimal_comma: bool) -> None:
    for found in FIGURE.finditer(own.text):
        value, after = _value(found["digits"], decimal_comma), own.text[found.end() : found.end() + 20]
        measure = MEASURE.match(after.lstrip())
        is_money = bool(found["sign"] or re.search(r"[.,] ?\d\d$", found["digits"])) and not measure
        if value is None or (re.match(r"[A-Za-z]", after) and not measure and not is_money):
            continue
        label = _label_before(own.text, found.start())
        role = role_of(label)
        if measure and role not in (Role.OTHER, Role.IDENTIFIER):
            role = Role.QUANTITY
        elif re.match(r"(?i) ?[mk]wh?\b", after) and not found["sign"]:
            role = Role.ENERGY
        elif re.match(r"\s?(/|per\b)", after):
            role = Role.PRICE
        elif found["minus"] == "-" or (found["minus"] and after.startswith(")") and not found["sign"]):
            role = role if role in (Role.VAT, Role.DEDUCTED) else Role.OTHER
        sign = (found["sign"] or "").strip(". \t")
        following = CURRENCY.match(after.lstrip(" ")) if not re.match(r" ?\D{1,4}\d", after) else None
        own.figures.append(
            Figure(
                value,
                own.row.mark(*found.span("digits")),
                role,
                measure=measure_in(measure[0] if measure else label if role == Role.QUANTITY else ""),
                currency=SIGNS.get(sign.upper())
                or currency_in(sign or (following[0] if following else label)),
                is_money=is_money and role != Role.QUANTITY,
                label=label + (per[0] if (per := re.match(r" ?(/|per) ?\w+", after)) else ""),
            )
        )
        end = found.end() + (after.index(measure[0]) + len(measure[0]) if measure else 0)
        own.text = _blank(own.text, found.start(), end)


def _columns(own: ReadRow) -> list[tuple[Role, Mark, str]]:
    """List the headings of a table of goods, if that is what the row is, each with the word that follows."""
    text = own.row.text
    found = [
        (
            role,
            own.row.mark(*heading.span()),
            heading[0] + re.findall(r"^(?: in)? ?\S*", text[heading.end() :])[0],
        )
        for role, wording in COLUMNS.items()
        for heading in wording.finditer(text)
    ]
    roles = {role for role, _, _ in found}
    is_goods = roles & {Role.QUANTITY, Role.PRICE} or roles >= {Role.IDENTIFIER, Role.AMOUNT}
    return found if is_goods and len(roles) > 1 and not own.has_money and len(own.figures) < 2 else []


def _apply_columns(own: ReadRow, columns: list[tuple[Role, Mark, str]]) -> bool:
    """Give a row's figures the roles of their columns. Say whether the table goes on."""
    under = [min(columns, key=lambda column: column[1].distance(figure.mark)) for figure in own.figures]
    numeric = sorted((one for one in columns if one[0] != Role.IDENTIFIER), key=lambda one: one[1].left)
    if 1 < len(numeric) == len(own.figures) and under[0][0] != Role.IDENTIFIER:
        under = numeric  # Their order is surer than their places.
    has_goods = any(role in (Role.QUANTITY, Role.PRICE) for role, _, _ in under)
    is_summary = any(figure.role in SUMMARY for figure in own.figures)
    is_totals = bool(TOTALS_ROW.match(own.row.text))
    is_goods = has_goods and len(own.figures) > 1 + (own.figures[-1].role in SUMMARY)
    if is_summary and not is_totals and not is_goods:
        return False
    for figure, (role, _, heading) in zip(own.figures, under, strict=True):
        if is_totals and (role != Role.QUANTITY or figure is own.figures[-1]):
            role = figure.role or Role.TOTAL
        if role == Role.IDENTIFIER and (figure.role or figure.is_money):
            continue
        if not (figure.measure or figure.role in (Role.DEDUCTED, Role.OTHER) and len(own.figures) == 1):
            figure.role = role
        figure.currency = figure.currency or currency_in(heading)
        if role == Role.QUANTITY and not figure.measure:
            beside = (cell.text for cell in own.row.cells if MEASURE.fullmatch(cell.text))
            figure.measure, figure.is_money = measure_in(next(beside, heading)), False
    own.is_item = not is_totals
    return not is_totals


def read_rows(rows: list[Row]) -> list[ReadRow]:
    """Read one page's rows."""
    read = [ReadRow(row, row.text, [], [], []) for row in rows]
    page = "\n".join(row.text for row in rows)
    decimal_comma = len(re.findall(r"\d\.\d{3},\d\d\b", page)) > len(re.findall(r"\d,\d{3}\.\d\d\b", page))
    _find_numbers(read)
    columns: list[tuple[Role, Mark, str]] = []
    for above, own in zip([None, *read], read, strict=False):
        _find_dates(own, above)
        _find_figures(own, decimal_comma)
        if headings := _columns(own):
            columns = headings
        elif not own.figures and sum(role_of(cell.text) in SUMMARY for cell in own.row.cells) > 1:
            columns = []  # The headings of the totals.
        elif columns and own.figures and not _apply_columns(own, columns):
            columns = []
        for figure in [] if own.is_item else own.figures:
            heading = _heading_over(figure.mark, above)
            if not figure.role and not re.search(r"[A-Za-z]{4}", figure.label):
                figure.role, figure.currency = role_of(heading), figure.currency or currency_in(heading)
                figure.label = f"{heading} {figure.label}"
                if figure.role == Role.QUANTITY:
                    figure.measure, figure.is_money = measure_in(heading), False
    return read

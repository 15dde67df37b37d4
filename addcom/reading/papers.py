"""Parting a document into papers: each invoice by itself, and the reports and lists that are none."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from enum import StrEnum
from itertools import pairwise

from addcom.reading.amounts import Amounts, amounts_of
from addcom.reading.figures import Figure, Number, ReadRow, Role, pattern, read_rows, role_of
from addcom.reading.pages import Page, Word
from addcom.reading.rows import rows_of

MAX_FIGURES = 400  # No invoice has more.


class Kind(StrEnum):
    UNKNOWN = ""
    INVOICE = "invoice"
    PRINTED_STATEMENT = "printed_statement"  # Addcom's own print of what the claimant typed.
    FUEL_REPORT = "fuel_report"
    LIST = "list"
    NO_SALE = "no_sale"  # A quotation, an order, a credit note or a cancelled invoice.
    RATE = "rate"
    DISPATCH = "dispatch"


REPORTS = (Kind.PRINTED_STATEMENT, Kind.FUEL_REPORT, Kind.LIST)  # Their later pages have no title.
INVOICE_TITLE = pattern(
    r"^\W*((sales|cash|charge|credit|tax|vat|commercial|service|billing|official|collection|simplified) )"
    r"{0,2}(invoice|receipt)\W*$|^billing statement$"
)
TITLES = {
    Kind.FUEL_REPORT: pattern(r"fuel (consumption|(and )?inventory|report)|(inventory|consumption) report"),
    Kind.LIST: pattern(
        r"(list|summary|schedule|register) of (\w+ ){0,2}(purchases|invoices|deliveries|costs|expenses)|"
        r"(purchases?|invoices?|costs?) (list|register|journal|ledger)|^(\w+\s)?purchases\b"
    ),
    Kind.NO_SALE: pattern(
        r"^\W*((price |sales )?quotation|quote|estimate|pro forma( invoice)?|(purchase|sales) order|"
        r"credit (note|memo)|delivery (receipt|note))\W*$"
    ),
    Kind.DISPATCH: pattern(r"dispatch instruction|system operator"),
    Kind.RATE: pattern(r"energy regulatory|\berc\b|o & m rate|variable (o & m|operati)"),
}
PRINTED = pattern(r"\bCS-\d{6}, version")
VOID = pattern(r"^\W*(void|cancell?ed)\W*$")
CONTINUED = pattern(r"page ([2-9]|\d\d) (of|/)|continu(ed|ation)")
RECEIPTS = ("receipt", "rcpt", "or")
COMPANY = pattern(
    r"\b(inc|incorporated|corp|corporation|company|co|ltd|limited|llc|opc|gmbh|pte|pty|bhd|enterprises?|trading|"
    r"cooperative|services|supply|industries|pt)\b"
)
SELLER = pattern(r"^(supplier|seller|vendor|from|sold by|issued by)(?![a-z])[\s:]*")
BUYER = pattern(
    r"(sold|bill|billed|ship|deliver|delivered|charged) to|customer|buyer|client|received from|^to\b|print"
)
OTHER_DATE = pattern(r"due|deliver|order|p o\b|d r\b|permit|atp|valid|expir|accredit|period|ship")
FUELS = {
    "Diesel": pattern(r"diesel|\b(ado|ido|lfo)\b|gas oil"),
    "Bunker": pattern(r"bunker|fuel oil|\b(hfo|ifo|[lh]sfo)\b"),
    "Coal": pattern(r"\bcoal\b"),
    "Gas": pattern(r"\blng\b|natural gas"),
    "Biomass": pattern(r"husk|bagasse|wood chip|biomass"),
}
# What a figure's label must say for it to be one of the costs that have no invoice.
COSTS = {
    "startup": pattern(r"start"),
    "shutdown": pattern(r"shut|\bstop"),
    "vom_rate": pattern(r"[mk]wh|o & m|\bv?om\b|\brate\b|maintenance"),
}


@dataclass(frozen=True)
class Paper:
    kind: Kind
    page: int
    numbers: list[Number] = field(default_factory=list)  # The likeliest first.
    amounts: Amounts | None = None
    supplier: str = ""
    days: list[date] = field(default_factory=list)  # Two, where the order of its date is open.
    fuel: str = ""
    costs: dict[str, list[Figure]] = field(default_factory=dict)  # By the keys of COSTS. A rate is per MWh.


def plain(number: str) -> str:
    """Write a number the same however it is spaced, punctuated, capitalised or padded with zeros."""
    return re.sub(r"[\W_]", "", number.casefold()).lstrip("0")


def _has_title(own: ReadRow) -> bool:
    return any(INVOICE_TITLE.match(cell.text) for cell in own.row.cells) and len(own.row.cells) < 4


def _is_named(own: ReadRow) -> bool:
    """Say whether a row has an invoice's title or number."""
    return _has_title(own) or bool(own.numbers and not own.is_listed)


def _kind_of_page(rows: list[ReadRow]) -> Kind:
    """Tell what a page is by the first title on it."""
    if any(PRINTED.search(own.row.text) for own in rows):
        return Kind.PRINTED_STATEMENT
    if sum(own.is_listed and bool(own.figures) for own in rows) > 1:
        titles = (kind for own in rows[:12] for kind in TITLES if TITLES[kind].search(own.row.text))
        return Kind.FUEL_REPORT if Kind.FUEL_REPORT in titles else Kind.LIST
    for own in rows[:12]:
        if _has_title(own):
            return Kind.INVOICE
        for kind, title in TITLES.items():
            if any(title.search(cell.text) for cell in own.row.cells):
                is_topic = kind in (Kind.RATE, Kind.DISPATCH)  # An invoice can speak of these too.
                is_heading = kind == Kind.NO_SALE and len(own.row.cells) > 2
                if not is_heading and not (is_topic and any(map(_is_named, rows))):
                    return kind
    return Kind.INVOICE if any(map(_is_named, rows)) else Kind.UNKNOWN


def _numbers(rows: list[ReadRow]) -> list[Number]:
    return [number for own in rows for number in own.numbers]


def _side_by_side(words: list[Word], page: int) -> Iterator[list[ReadRow]]:
    """Read a page, as several where invoices lie beside each other with a clear strip between."""
    rows = read_rows(rows_of(words, page))
    numbers = sorted(_numbers([own for own in rows if not own.is_listed]), key=lambda own: own.mark.left)
    for one, other in pairwise(numbers[:12]):
        strips, edge = [], one.mark.right
        for word in sorted(words, key=lambda own: own.left):
            if edge < word.left <= other.mark.left:
                strips.append((word.left - edge, edge))
            edge = max(edge, word.right)
        for _, edge in sorted(strips, reverse=True)[:3] if one.series == other.series else []:
            halves = [[own for own in words if (own.left < edge) == is_left] for is_left in (True, False)]
            read = [read_rows(rows_of(half, page)) for half in halves]
            if all(_numbers(half) and any(_is_total(own) for own in half) for half in read):
                for half in halves:
                    yield from _side_by_side(half, page)
                return
    yield rows


def _is_total(own: ReadRow) -> bool:
    return not own.is_item and any(figure.role in (Role.TOTAL, Role.AMOUNT) for figure in own.figures)


def _widest_gap(rows: list[ReadRow], first: int, last: int) -> int:
    """Find the row, from `first` to `last`, that has the most room above it."""
    return max(range(max(first, 1), last + 1), key=lambda at: rows[at].row.top - rows[at - 1].row.bottom)


def _one_under_another(rows: list[ReadRow]) -> Iterator[list[ReadRow]]:
    """Cut the rows wherever another title or number follows an invoice's amounts."""
    start = 0
    for index, own in enumerate(rows):
        money = [at for at in range(start, index) if rows[at].has_money] if _is_named(own) else []
        numbered = [at for at in range(start, index) if rows[at].numbers] if money else []
        known = {plain(number.text) for number in _numbers(rows[start:index])} if money else set()
        is_another = bool(known) and any(plain(number.text) not in known for number in own.numbers)
        is_retitled = _has_title(own) and money and any(map(_is_named, rows[start:index]))
        if not (is_another or is_retitled):
            continue
        later = [at for at in money if numbered and at > numbered[-1]]
        if numbered and later and any(map(_is_total, rows[start : numbered[0]])):  # Numbers at the foot.
            cut = _widest_gap(rows, numbered[-1] + 1, later[0])
        else:
            cut = _widest_gap(rows, max([money[-1], *numbered]) + 1, index)
        yield rows[start:cut]
        start = cut
    yield rows[start:]


def _continues(earlier: list[ReadRow], rows: list[ReadRow]) -> bool:
    """Say whether the top of a page goes on with the invoice of the page before."""
    before, now = ({plain(number.text) for number in _numbers(own)} for own in (earlier, rows))
    says_so = any(CONTINUED.search(own.row.text) for own in rows)
    if not before or not now <= before or (not now and any(map(_has_title, rows))):
        return False
    return says_so or not any(figure.role == Role.TOTAL for own in earlier for figure in own.figures)


def _pieces(pages: list[Page]) -> list[tuple[Kind, list[ReadRow]]]:
    found: list[tuple[Kind, list[ReadRow]]] = []
    for page in pages:
        for side, rows in enumerate(_side_by_side(page.words, page.number) if page.words else []):
            kind = _kind_of_page(rows)
            last = found[-1] if found and not side and found[-1][1][-1].row.page == page.number - 1 else None
            is_invoice = any(_has_title(own) or (own.numbers and not own.has_money) for own in rows)
            if (
                last
                and last[0] in REPORTS
                and kind in (Kind.INVOICE, Kind.UNKNOWN, *REPORTS)
                and not is_invoice
            ):
                kind = (
                    last[0]
                    if kind in (Kind.INVOICE, Kind.UNKNOWN) or last[0] == Kind.PRINTED_STATEMENT
                    else kind
                )
            pieces = list(_one_under_another(rows)) if kind == Kind.INVOICE else [rows]
            if (
                last
                and last[0] == Kind.INVOICE
                and kind in (Kind.INVOICE, Kind.UNKNOWN)
                and _continues(last[1], pieces[0])
            ):
                last[1].extend(pieces.pop(0))
            found += [(kind, piece) for piece in pieces]
    return found


def _unlabelled_numbers(rows: list[ReadRow]) -> list[Number]:
    """List what could be the number of an invoice that calls none so."""
    found = []
    for own in rows:
        taken = [figure.mark for figure in own.figures if figure.role or figure.is_money]
        for token in re.finditer(
            r"(?<![\w.,/-])(?=[\w/-]{0,30}\d)\w[\w/-]{2,30}(?![\w/-]|[.,:]\d)", own.row.text
        ):
            mark, before = (
                own.row.mark(*token.span()),
                own.row.text[: token.start()].rstrip().rpartition("\t")[2],
            )
            is_called = re.search(r"(?i)(no|#|ref|trans\w*|slip|check)\W*$", before)
            is_code = re.search(r"[A-Za-z]", token[0]) or len(token[0]) > 4
            is_date = own.dates and re.fullmatch(r"\d+[/-]\w+[/-]\d+", token[0])
            if (is_called or is_code) and not (
                is_date or own.is_item or mark in taken or role_of(before) == Role.IDENTIFIER
            ):
                found.append((not is_called, Number(token[0], mark)))
    return [number for _, number in sorted(found, key=lambda own: own[0])][:20]


def _supplier(rows: list[ReadRow]) -> str:
    """Find the name that is labelled as the seller's, or else the letterhead."""
    names = []
    for index, own in enumerate(rows[:14]):
        for cell in own.row.cells:
            if label := SELLER.match(cell.text):
                below = rows[index + 1].row.cell_at(cell.mark) if rows[index + 1 :] else None
                beside = own.row.text[cell.start + len(cell.text) :].strip().partition("\t")[0]
                is_heading = (
                    not own.row.text[cell.start :].startswith(f"{cell.text}\t") or ":" not in cell.text
                )
                if name := cell.text[label.end() :] or (below.text if below and is_heading else beside):
                    return name
            above = rows[index - 1].row.cell_at(cell.mark) if index else None
            is_buyer = BUYER.search(own.row.text[: cell.start + len(cell.text)]) or (
                above and BUYER.search(above.text) and len(above.text) < 16
            )
            is_other = INVOICE_TITLE.match(cell.text) or re.search(r"\d{3}|:", cell.text)
            if not (is_buyer or is_other) and re.search(r"[A-Za-z]{3}", cell.text):
                names.append(cell)
    companies = [cell for cell in names if COMPANY.search(cell.text)]
    tallest = max(names[:4], key=lambda cell: cell.mark.bottom - cell.mark.top, default=None)
    return companies[0].text if companies else tallest.text if tallest else ""


def _days(rows: list[ReadRow]) -> list[date]:
    dates = [found for own in rows for found in own.dates]
    ranked = sorted(dates, key=lambda own: (bool(OTHER_DATE.search(own[0])), "date" not in own[0].lower()))
    return ranked[0][1] if ranked else []


def _costs(kind: Kind, rows: list[ReadRow]) -> dict[str, list[Figure]]:
    """Find the figures that can be an O&M rate, or the cost of a start or a stop."""
    found: dict[str, list[Figure]] = {}
    text = "\n".join(own.row.text for own in rows)
    for index, own in enumerate(rows):
        for figure in own.figures:
            if figure.role in (Role.QUANTITY, Role.VAT) or re.search(
                r"(?i)(?<!per)(?<!/)\s{2}[mk]wh?\b", figure.label
            ):
                continue
            over = (
                cell.text
                for row in reversed(rows[max(0, index - 8) : index])
                if (cell := row.row.cell_at(figure.mark))
            )
            heading = next((cell for cell in over if not re.search(r"\d", cell)), "")
            contexts = [figure.label, f"{own.row.text} {heading}", text if figure.is_money else ""]
            named = next(
                (names for own in contexts if (names := [n for n in COSTS if COSTS[n].search(own)])), []
            )
            for name in named:
                if name == "vom_rate" and kind == Kind.INVOICE and not re.search(r"(?i)[mk]wh", contexts[1]):
                    continue
                per = re.search(r"(?i)([mk])wh", " ".join(contexts[:2])) if name == "vom_rate" else None
                scale = 1000 if per and per[1].lower() == "k" else 1
                found.setdefault(name, []).append(replace(figure, value=figure.value * scale, label=""))
    return {name: figures[: MAX_FIGURES * 2] for name, figures in found.items()}


def _paper(kind: Kind, rows: list[ReadRow]) -> Paper:
    page, numbers = (
        rows[0].row.page,
        sorted(_numbers(rows), key=lambda own: (not own.series, own.series in RECEIPTS)),
    )
    series = [(own.series, plain(own.text)) for own in numbers if own.series]
    if kind in (Kind.INVOICE, Kind.UNKNOWN):
        if any(VOID.match(cell.text) for own in rows for cell in own.row.cells):
            kind = Kind.NO_SALE
        elif len(set(series)) > len(dict(series)) or sum(len(own.figures) for own in rows) > MAX_FIGURES:
            kind = Kind.LIST  # Its figures cannot be told to belong to one number.
    if kind == Kind.PRINTED_STATEMENT:
        return Paper(kind, page, numbers)
    if kind not in (Kind.INVOICE, Kind.UNKNOWN):
        return Paper(kind, page, numbers, costs={} if kind == Kind.NO_SALE else _costs(kind, rows))
    amounts = amounts_of(rows)
    costs = {
        name: [own for own in figures if all(own.mark != gross.mark for gross in amounts.with_vat)]
        for name, figures in _costs(kind, rows).items()
    }
    goods = " ".join(own.row.text for own in rows if own.is_item) or " ".join(
        own.row.text for own in rows[1:]
    )
    fuel = next((name for name, words in FUELS.items() if words.search(goods)), "")
    return Paper(
        kind,
        page,
        numbers or _unlabelled_numbers(rows),
        amounts,
        _supplier(rows)[:100],
        _days(rows),
        fuel,
        costs,
    )


def papers_in(pages: list[Page]) -> list[Paper]:
    return [_paper(kind, rows) for kind, rows in _pieces(pages)]

"""Parting a document: each invoice by itself, and the reports and lists that are none."""

import re
from collections.abc import Iterator
from enum import StrEnum
from itertools import pairwise

from addcom.reading.figures import Number, ReadRow, Role, pattern, read_rows
from addcom.reading.pages import Page, Word
from addcom.reading.rows import rows_of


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
MAY_BE_INVOICES = (Kind.INVOICE, Kind.UNKNOWN)
INVOICE_TITLE = pattern(
    r"^\W*((sales|cash|charge|credit|tax|vat|commercial|service|billing|official|collection|simplified) )"
    r"{0,2}(invoice|receipt)\W*$|^billing statement$"
)
TITLES = {
    Kind.FUEL_REPORT: pattern(
        r"fuel (consumption|(and )?inventory|report)|(inventory|consumption) report|"
        r"(opening|beginning) (stock|inventory)"
    ),
    Kind.LIST: pattern(
        r"(list|summary|schedule|register) of (\w+ ){0,2}(purchases|invoices|deliveries|costs|expenses)|"
        r"(purchases?|invoices?|costs?) (list|register|journal|ledger)|^(\w+\s)?purchases\W*$"
    ),
    Kind.NO_SALE: pattern(r"^\W*((price |sales )?quotation|pro forma( invoice)?|credit (note|memo))\W*$"),
}
# An invoice can speak of these too.
TOPICS = {
    Kind.NO_SALE: pattern(r"^\W*(quote|estimate|(purchase|sales) order|delivery (receipt|note))\W*$"),
    Kind.DISPATCH: pattern(r"dispatch instruction|system operator"),
    Kind.RATE: pattern(r"energy regulatory|\berc\b|o & m rate|variable (o & m|operati)"),
}
PRINTED = pattern(r"\bCS-\d{6}, version|^fuel consumption and inventory report page \d+ of")  # Or its footer.
CONTINUED = pattern(r"page ([2-9]|\d\d) (of|/)|continu(ed|ation)")
SELLER = pattern(r"^(supplier|seller|vendor|from|sold by|issued by)(?![a-z])[\s:]*")


def plain(number: str) -> str:
    """Write a number the same however it is spaced, punctuated, capitalised or padded with zeros."""
    return re.sub(r"[\W_]", "", number.casefold()).lstrip("0")


def _has_title(own: ReadRow) -> bool:
    return any(INVOICE_TITLE.match(cell.text) for cell in own.row.cells) and len(own.row.cells) < 4


def _is_named(own: ReadRow) -> bool:
    """Say whether a row has an invoice's title or number."""
    return _has_title(own) or bool(own.numbers and not own.is_listed)


def _lists_invoices(rows: list[ReadRow]) -> bool:
    """Say whether a page has a table with a row for each invoice."""
    for above, own, below in zip(rows, rows[1:], [*rows[2:], None], strict=False):
        names_seller = len(above.row.cells) > 3 and any(SELLER.match(cell.text) for cell in above.row.cells)
        is_one_of_many = own.is_item and below and below.is_item and below.has_money
        if own.numbers and own.has_money and (names_seller or is_one_of_many):
            return True
    return sum(own.is_listed and bool(own.figures) for own in rows) > 1


def _kind_of_page(rows: list[ReadRow]) -> Kind:
    """Tell what a page is by the first title on it."""
    if any(PRINTED.search(own.row.text) for own in rows):
        return Kind.PRINTED_STATEMENT
    if _lists_invoices(rows):
        named = (kind for own in rows[:12] for kind in TITLES if TITLES[kind].search(own.row.text))
        return Kind.FUEL_REPORT if Kind.FUEL_REPORT in named else Kind.LIST
    is_invoice = any(_has_title(own) or any(number.series for number in own.numbers) for own in rows)
    titles = [*TITLES.items(), *([] if is_invoice else TOPICS.items())]
    for own in rows[:12]:
        if _has_title(own):
            return Kind.INVOICE
        for kind, title in titles:
            if any(title.search(cell.text) for cell in own.row.cells):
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
    return says_so or not any(map(_is_total, earlier))


def _kind_after(earlier: Kind, rows: list[ReadRow]) -> Kind:
    """Tell what a page is. After a report, it is more of that report unless it opens an invoice."""
    kind = _kind_of_page(rows)
    opens_invoice = any(_has_title(own) or (own.numbers and not own.has_money) for own in rows)
    return earlier if earlier in REPORTS and kind in MAY_BE_INVOICES and not opens_invoice else kind


def parts_of(pages: list[Page]) -> list[tuple[Kind, list[ReadRow]]]:
    found: list[tuple[Kind, list[ReadRow]]] = []
    for page in pages:
        for rows in _side_by_side(page.words, page.number) if page.words else []:
            follows = found and found[-1][1][-1].row.page == page.number - 1
            earlier, earlier_rows = found[-1] if follows else (Kind.UNKNOWN, [])
            kind = _kind_after(earlier, rows)
            parts = list(_one_under_another(rows)) if kind == Kind.INVOICE else [rows]
            if earlier == Kind.INVOICE and kind in MAY_BE_INVOICES and _continues(earlier_rows, parts[0]):
                earlier_rows.extend(parts.pop(0))
            found += [(kind, part) for part in parts]
    return found

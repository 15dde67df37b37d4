"""What each paper in a document says: an invoice's fields, or the rates and costs that another shows."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date

from addcom.reading.amounts import Amounts, amounts_of
from addcom.reading.figures import Figure, Number, ReadRow, Role, pattern, role_of
from addcom.reading.pages import Page
from addcom.reading.parting import INVOICE_TITLE, MAY_BE_INVOICES, REPORTS, SELLER, Kind, parts_of, plain
from addcom.reading.rows import Cell

MAX_FIGURES = 400  # No invoice has more.
MAX_PAPERS, MAX_COSTS = 500, 2000  # In one document.
LETTERHEAD_ROWS = 14
VOID = pattern(r"^\W*(void|cancell?ed)\W*$")
CODE = re.compile(
    r"(?<![\w.,/-])(?:(?<![^\t])[A-Z]{1,4} )?(?=[\w/-]{0,30}\d)\w[\w/-]{2,30}(?![\w/-]|[.,:]\d)"
)
PER_ENERGY = pattern(r"([mk])wh")
CALLED_A_NUMBER = pattern(r"(no|number|#|ref|reference|trans\w*|slip|check)\W*$")
INVOICES = ("invoice", "inv", "si", "ci")
COMPANY = pattern(
    r"\b(inc|incorporated|corp|corporation|company|co|ltd|limited|llc|opc|gmbh|pte|pty|bhd|enterprises?|trading|"
    r"cooperative|services|supply|industries|pt)\b"
)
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
    "startup": pattern(r"start up|\bstarts?\b"),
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


def _unlabelled_numbers(rows: list[ReadRow]) -> list[Number]:
    """List what could be the number of an invoice that calls none so, the likeliest first."""
    found, amounts = [], sum(own.has_money for own in rows)
    for own in rows:
        if own.is_item or (own.has_money and amounts > 1):  # Such a code is one row's, and not the paper's.
            continue
        taken = [figure.mark for figure in own.figures if figure.role or figure.is_money]
        for code in CODE.finditer(own.row.text):
            mark = own.row.mark(*code.span())
            label = own.row.text[: code.start()].rstrip().rpartition("\t")[2]
            is_called = CALLED_A_NUMBER.search(label)
            is_date = own.dates and re.search(r"\d+[/-]\w+[/-]\d+$", code[0])
            is_other = Role.IDENTIFIER in (role_of(label), role_of(code[0].partition(" ")[0]))
            is_short = code[0].isdigit() and len(code[0]) < 5 and not is_called and code[0] != own.row.text
            if not (is_date or is_other or is_short or mark in taken):
                found.append((not is_called, -len(code[0]), Number(code[0], mark)))
    return [own[-1] for own in sorted(found, key=lambda own: own[:2])][:20]


def _numbers(rows: list[ReadRow]) -> list[Number]:
    labelled = [number for own in rows for number in own.numbers]
    labelled.sort(key=lambda own: (not own.series, own.series not in INVOICES))
    return labelled if any(own.series for own in labelled) else labelled + _unlabelled_numbers(rows)


def _cells_at(cell: Cell, rows: list[ReadRow]) -> Iterator[Cell]:
    return (found for own in rows if (found := own.row.cell_at(cell.mark)))


def _supplier(rows: list[ReadRow]) -> str:
    """Find the name that is labelled as the seller's, or else the letterhead."""
    names = []
    for index, own in enumerate(rows[:LETTERHEAD_ROWS]):
        for cell, beside in zip(own.row.cells, [*own.row.cells[1:], None], strict=True):
            if label := SELLER.match(cell.text):
                is_heading = beside and (BUYER.search(beside.text) or INVOICE_TITLE.match(beside.text))
                if is_heading or beside is None or len(own.row.cells) > 3:
                    beside = next(_cells_at(cell, rows[index + 1 : index + 3]), beside)
                return cell.text[label.end() :] or (beside.text.lstrip(": ") if beside else "")
            above = next(_cells_at(cell, rows[max(0, index - 2) : index][::-1]), None)
            is_buyer = BUYER.search(own.row.text[: cell.start + len(cell.text)])
            is_under_buyer = above and len(above.text) < 16 and BUYER.search(above.text)
            is_name = re.search(r"[A-Za-z]{3}", cell.text) and not re.search(r"\d{3}|:", cell.text)
            if is_name and not (is_buyer or is_under_buyer or INVOICE_TITLE.match(cell.text)):
                names.append(cell)
    tallest = max(names[:4], key=lambda cell: cell.mark.bottom - cell.mark.top, default=None)
    name = next((cell for cell in names if COMPANY.search(cell.text)), tallest)
    return name.text if name else ""


def _days(rows: list[ReadRow]) -> list[date]:
    dates = [found for own in rows for found in own.dates]
    ranked = sorted(dates, key=lambda own: (bool(OTHER_DATE.search(own[0])), "date" not in own[0].lower()))
    return ranked[0][1] if ranked else []


def _heading(figure: Figure, above: list[ReadRow]) -> str:
    cells = (own.row.cell_at(figure.mark) for own in reversed(above))
    return next((cell.text for cell in cells if cell and not re.search(r"\d", cell.text)), "")


def _can_be_cost(figure: Figure, row: ReadRow) -> bool:
    is_fixed = "fixed" in row.row.text.lower() and "variable" not in figure.label.lower()
    if is_fixed or figure.role in (Role.QUANTITY, Role.VAT, Role.ENERGY):
        return False
    is_last = figure is row.figures[-1] and not CALLED_A_NUMBER.search(figure.label)
    return figure.is_money or is_last or bool(PER_ENERGY.search(figure.label))


def _costs(kind: Kind, rows: list[ReadRow]) -> dict[str, list[Figure]]:
    """Find the figures that can be an O&M rate, or the cost of a start or a stop.

    A figure is what its label calls it, or else its row and its column. Where the paper speaks of a cost
    but calls no figure so, any amount in it may be that cost.
    """
    text = "\n".join(own.row.text for own in rows)
    subjects = [name for name, words in COSTS.items() if words.search(text)]
    found: dict[str, list[Figure]] = {name: [] for name in subjects}
    bare = []
    for index, own in enumerate(rows if subjects else []):
        for figure in (figure for figure in own.figures if _can_be_cost(figure, own)):
            around = f"{figure.label} {own.row.text} {_heading(figure, rows[max(0, index - 8) : index])}"
            named = [name for name in subjects if COSTS[name].search(figure.label)]
            named = named or [name for name in subjects if COSTS[name].search(around)]
            if not named and figure.is_money and figure.role != Role.PRICE and kind not in REPORTS:
                bare.append(figure)
            per = PER_ENERGY.search(around)
            for name in named:
                scale = 1000 if name == "vom_rate" and per and per[1] in "kK" else 1
                found[name].append(replace(figure, value=figure.value * scale))
    costs = {name: own or bare for name, own in found.items()}
    if kind == Kind.INVOICE and "vom_rate" in found:  # Its other “rates” are its prices.
        costs["vom_rate"] = [own for own in found["vom_rate"] if re.search(r"(?i)wh\b|o ?& ?m", own.label)]
    return costs


def _fuel(rows: list[ReadRow]) -> str:
    """Name the fuel that an invoice is for. Its letterhead does not tell."""
    items = [own for own in rows if own.is_item and own.has_money]
    goods = " ".join(own.row.text for own in items or rows[1:])
    return next((name for name, words in FUELS.items() if words.search(goods)), "")


def _paper(kind: Kind, rows: list[ReadRow]) -> Paper:
    page, labelled = rows[0].row.page, [number for own in rows for number in own.numbers]
    series = {(own.series, plain(own.text)) for own in labelled if own.series}
    if kind in MAY_BE_INVOICES:
        if any(VOID.match(cell.text) for own in rows for cell in own.row.cells):
            kind = Kind.NO_SALE
        elif len(series) > len(dict(series)) or sum(len(own.figures) for own in rows) > MAX_FIGURES:
            kind = Kind.LIST  # Its figures cannot be told to belong to one number.
    if kind in (Kind.PRINTED_STATEMENT, Kind.NO_SALE):
        return Paper(kind, page, labelled)
    if kind not in MAY_BE_INVOICES:
        return Paper(kind, page, labelled, costs=_costs(kind, rows))
    amounts = amounts_of(rows)
    with_vat = {own.mark for own in amounts.with_vat}
    costs = {
        name: [own for own in found if own.mark not in with_vat] for name, found in _costs(kind, rows).items()
    }
    return Paper(kind, page, _numbers(rows), amounts, _supplier(rows)[:100], _days(rows), _fuel(rows), costs)


def papers_in(pages: list[Page]) -> list[Paper]:
    """List a document's papers. What is kept is bounded, since each proof of a statement loads it."""
    found, room = [], MAX_COSTS
    for kind, rows in parts_of(pages)[:MAX_PAPERS]:
        paper = _paper(kind, rows)
        for name, figures in paper.costs.items():
            paper.costs[name] = list({own.value: own for own in reversed(figures)}.values())[:room]
            room -= len(paper.costs[name])
        found.append(paper)
    return found

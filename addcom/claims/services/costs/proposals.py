"""Proposing a statement's lines from the invoices in its documents, and adding those that are confirmed."""

from dataclasses import dataclass, replace
from decimal import Decimal

from addcom.accounts.models import User
from addcom.claims.models import StatementDocument, StatementVersion
from addcom.claims.rules.findings import days_outside
from addcom.claims.rules.statement import Figures, Fuel, Invoice, Purchase, Stock, letters_and_digits, lines
from addcom.claims.services import readings
from addcom.claims.services.costs import statements
from addcom.core.errors import Invalid
from addcom.core.manila import long_date
from addcom.core.numbers import round_half_up
from addcom.market.rules.intervals import period_days
from addcom.reading import matching
from addcom.reading.papers import FUELS, Paper
from addcom.reading.parting import Kind, plain
from addcom.reading.rows import Mark


@dataclass(frozen=True)
class Proposal:
    document: StatementDocument
    paper: Paper
    fuel: str  # One of the statement's, or a new one. Empty where it seems to be for variable O&M.
    measure: str
    values: dict[str, object]  # By the fields of an invoice. What was not found is None.
    cautions: list[str]
    marks: list[Mark]

    @property
    def key(self) -> str:
        return "-".join(map(str, (self.document.pk, *self.marks[0][:3])))


@dataclass(frozen=True)
class Proposals:
    invoices: list[Proposal]
    unread: list[StatementDocument]
    unused: list[tuple[StatementDocument, str]]  # Documents of invoices that give none, each with why.


def _fuel_for(paper: Paper, figures: Figures) -> tuple[str, str]:
    """Choose the fuel and its measure: the statement's own where the invoice agrees with one."""
    quantity = paper.amounts.quantity if paper.amounts else None
    if quantity is None:
        return "", ""
    fitting = [own for own in figures.fuels if matching.converted(quantity, own.measure) is not None]
    if paper.fuel:
        named = [own for own in fitting if FUELS[paper.fuel].search(own.name)]
        fitting = named or [own for own in fitting if not any(f.search(own.name) for f in FUELS.values())]
    if fitting and (paper.fuel or quantity.measure):
        return fitting[0].name, fitting[0].measure
    is_taken = any(letters_and_digits(own.name) == paper.fuel.lower() for own in figures.fuels)
    return (paper.fuel, quantity.measure) if paper.fuel and not is_taken else ("", "")


def _propose(document: StatementDocument, paper: Paper, figures: Figures) -> Proposal:
    amounts, (fuel, measure) = paper.amounts, _fuel_for(paper, figures)
    assert amounts
    days = sorted(paper.days, key=lambda day: days_outside(day, *period_days(figures.period)))
    cautions = [f"Its date could also be {long_date(day)}." for day in days[1:]]
    if amounts.net is not None and not amounts.charges:
        cautions.append("Its amount net of VAT is worked out, so staff must check it by eye.")
    if amounts.currency != "PHP":
        cautions.append(f"It is in {amounts.currency}. Enter the exchange rate that you paid.")
    quantity = matching.converted(amounts.quantity, measure) if amounts.quantity and fuel else None
    if amounts.quantity and quantity not in (None, amounts.quantity.value):
        cautions.append(f"Its quantity is converted from {amounts.quantity.measure} to {measure}.")
    values: dict[str, object] = {
        "supplier": paper.supplier,
        "invoice": paper.numbers[0].text if paper.numbers else None,
        "date": days[0] if days else None,
        "quantity": quantity,
        "amount": None if amounts.net is None else round_half_up(amounts.net, 2),
        "currency": amounts.currency,
    }
    read = [*(own.amount for own in amounts.charges[:1]), *filter(None, [amounts.quantity])]
    marks = [own.mark for own in paper.numbers[:1]] + [own.mark for own in read]
    return Proposal(document, paper, fuel, measure, values, cautions, marks or [Mark(paper.page, 0, 0, 0, 0)])


def is_invoice(paper: Paper) -> bool:
    if paper.amounts is None or paper.amounts.net is None:
        return False
    return paper.kind == Kind.INVOICE or bool(paper.numbers and paper.days and not paper.costs)


def proposals(version: StatementVersion) -> Proposals:
    """Propose a line for each invoice in the documents whose number the statement does not have."""
    documents = list(version.statement.documents.filter(removed_at=None).select_related("file"))
    read, figures = readings.of_files(own.file for own in documents), version.figures
    with_vat = matching.amounts_with_vat(paper for reading in read.values() for paper in reading.found)
    listed = [line.invoice for line in lines(figures) if line.invoice]
    numbers, amounts = {plain(own.invoice) for own in listed}, {own.amount: own.invoice for own in listed}
    found = Proposals([], [own for own in documents if own.file.sha256 not in read], [])
    for document in documents:
        if (reading := read.get(document.file.sha256)) is None:
            continue
        invoices = [paper for paper in reading.found if is_invoice(paper)]
        if document.kind == "invoices" and (reading.problem or not invoices):
            found.unused.append((document, reading.problem or "No invoice was found in it."))
        for paper in invoices:
            assert paper.amounts and paper.amounts.net is not None
            net, number = round_half_up(paper.amounts.net, 2), paper.numbers[0].text if paper.numbers else ""
            is_receipt = net in with_vat and not paper.amounts.with_vat
            is_copy = net in amounts and plain(amounts[net]) == plain(number)
            is_corrected = any((own.document, own.amount) == (document.pk, net) for own in listed)
            if (
                is_receipt
                or is_copy
                or (is_corrected and not invoices[1:])
                or any(numbers & matching.spellings(own) for own in paper.numbers)
            ):
                continue
            found.invoices.append(_propose(document, paper, figures))
            if net in amounts:
                found.invoices[-1].cautions.append(
                    f"Invoice {amounts[net]} has the same amount. If this is its receipt, do not add it."
                )
            amounts[net] = number
    return found


def add(user: User, version: StatementVersion, confirmed: list[tuple[str, str, Invoice]]) -> None:
    """Save a version with these lines added. Each has its fuel and measure, or none for variable O&M."""
    figures = version.figures
    fuels, items = {own.name: own for own in figures.fuels}, list(figures.vom.items)
    for name, measure, invoice in confirmed:
        if isinstance(invoice, Purchase):
            fuel = fuels.get(name) or Fuel(name, measure, Stock(Decimal(0), Decimal(0)), [], Decimal(0))
            fuels[name] = replace(fuel, purchases=[*fuel.purchases, invoice])
        elif figures.vom.rate is not None:
            raise Invalid(
                f"Variable O&M is given as a rate here, so invoice {invoice.invoice} cannot be added to it."
            )
        else:
            items.append(invoice)
    changed = replace(figures, fuels=list(fuels.values()), vom=replace(figures.vom, items=items))
    statements.save(user, changed, version.statement_id, version.number)

"""Comparing what a line claims with what a paper shows. Only an exact match proves; a near one is told."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal

from addcom.reading.amounts import Charge
from addcom.reading.figures import MEASURE, MEASURES, Figure, Number
from addcom.reading.papers import Paper
from addcom.reading.parting import plain
from addcom.reading.rows import Mark

INCLUDES_VAT = "The amount claimed includes VAT."


@dataclass(frozen=True)
class Claimed:
    number: str
    amount: Decimal
    currency: str
    quantity: Decimal | None = None
    measure: str = ""


@dataclass(frozen=True)
class Shown:
    """What a paper shows for one of a line's figures, and where."""

    what: str  # "number", "amount" or "quantity"
    text: str
    agrees: bool
    mark: Mark | None = None


@dataclass(frozen=True)
class Match:
    paper: Paper
    shown: list[Shown]
    objection: str = ""  # What else keeps the paper from proving the line.

    @property
    def proves(self) -> bool:
        return not self.objection and all(own.agrees for own in self.shown)

    @property
    def nearness(self) -> tuple[bool, bool, int]:
        return self.proves, self.paper.amounts is not None, sum(own.agrees for own in self.shown)

    @property
    def page(self) -> int:
        """Give the page with the figure that most needs a look."""
        marked = sorted((own for own in reversed(self.shown) if own.mark), key=lambda own: own.agrees)
        return marked[0].mark.page if marked and marked[0].mark else self.paper.page


def centavos(value: Decimal) -> Decimal:
    """Round what a sheet has calculated to what it displays."""
    return value.quantize(Decimal("0.01"), ROUND_HALF_UP) if -int(value.as_tuple().exponent) > 4 else value


def money(amount: Decimal, currency: str) -> str:
    digits = f"{amount:,.{max(2, -int(amount.normalize().as_tuple().exponent))}f}"
    return f"₱{digits}" if currency in ("", "PHP") else f"{currency} {digits}"


def converted(quantity: Figure, measure: str) -> Decimal | None:
    """Give a quantity in a fuel's measure. None means that the two measure different things."""
    wanted = MEASURE.fullmatch(measure.strip(". "))
    if not (quantity.measure and wanted and wanted.lastgroup):
        return quantity.value
    (_, base, size), (_, wanted_base, wanted_size) = MEASURES[quantity.measure], MEASURES[wanted.lastgroup]
    if base != wanted_base:
        return None
    return quantity.value if size == wanted_size else round(quantity.value * size / wanted_size, 3)


def spellings(number: Number) -> set[str]:
    """List the ways to type a number: “SI No. 0451” is 0451, or SI-0451."""
    series = number.series if len(number.series) <= 3 else ""
    return {plain(number.text), plain(series + number.text)}


def _number(claimed: Claimed, paper: Paper) -> Shown:
    shown = [
        Shown("number", own.text, plain(claimed.number) in spellings(own), own.mark) for own in paper.numbers
    ]
    return max(shown, key=lambda own: own.agrees, default=Shown("number", "", False))


def _quantity(claimed: Claimed, quantity: Figure) -> Shown:
    agrees = converted(quantity, claimed.measure) == claimed.quantity
    return Shown("quantity", f"{quantity.value:,f} {quantity.measure}".strip(), agrees, quantity.mark)


def _figures(claimed: Claimed, charge: Charge) -> list[Shown]:
    amount = centavos(charge.amount.value), charge.amount.currency
    shown = [
        Shown("amount", money(*amount), amount == (claimed.amount, claimed.currency), charge.amount.mark)
    ]
    if claimed.quantity is not None:
        quantities = (_quantity(claimed, own) for own in charge.quantities)
        shown.append(max(quantities, key=lambda own: own.agrees, default=Shown("quantity", "", False)))
    return shown


def match_invoice(claimed: Claimed, paper: Paper) -> Match:
    number, amounts = _number(claimed, paper), paper.amounts
    if amounts is None:
        return Match(paper, [number], "That page is no invoice, or is a cancelled one.")
    ways = [_figures(claimed, charge) for charge in amounts.charges] or [[Shown("amount", "", False)]]
    best = max(ways, key=lambda shown: (shown[0].agrees, shown[-1].agrees))
    gross = next((own for own in amounts.with_vat if centavos(own.value) == claimed.amount), None)
    if gross and not best[0].agrees:
        with_vat = Shown("amount with VAT", money(claimed.amount, gross.currency), False, gross.mark)
        return Match(paper, [number, *(own for own in best if own.text), with_vat], INCLUDES_VAT)
    return Match(paper, [number, *best])


def match_cost(kind: str, amount: Decimal, paper: Paper) -> Match | None:
    """Look for an O&M rate, or the cost of a start or a stop."""
    near = min(paper.costs.get(kind, []), key=lambda own: abs(own.value - amount), default=None)
    if near is None:
        return None
    agrees = amount in (near.value, centavos(near.value)) and near.currency in ("", "PHP")
    return Match(paper, [Shown("amount", money(near.value, near.currency), agrees, near.mark)])


def amounts_with_vat(papers: Iterable[Paper]) -> set[Decimal]:
    """Collect the totals that include VAT. A receipt for one repeats it, often with no word of the VAT."""
    return {centavos(own.value) for paper in papers if paper.amounts for own in paper.amounts.with_vat}

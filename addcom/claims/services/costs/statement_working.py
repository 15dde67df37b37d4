"""A cost statement laid out for reading: its lines, its rate with the working, and what looks wrong."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

from addcom.claims.models import StatementDocument, StatementVersion
from addcom.claims.rules import line_cuts, statement
from addcom.claims.rules.line_cuts import LineCut, Lowered
from addcom.claims.rules.statement import Figures, FuelCost, Invoice, Line, Rate, letters_and_digits
from addcom.claims.services.costs import metering, statement_lookup
from addcom.core.errors import Unavailable
from addcom.core.manila import long_date
from addcom.core.numbers import round_half_up
from addcom.market import current
from addcom.market.rules.intervals import period_days

SHORTEST_NUMBER = 3  # An invoice number this short could be part of any file's name.


@dataclass(frozen=True)
class Row:
    line: Line
    quantity: Decimal | None
    lowered: Lowered | None
    proof: StatementDocument | None

    @property
    def claimed(self) -> str:
        return self.line.written(self.line.amount)

    @property
    def allowed(self) -> str:
        return self.line.written(self.lowered.allowed if self.lowered else self.line.amount)


@dataclass(frozen=True)
class Layout:
    figures: Figures
    rate: Rate
    loaded_mwh: Decimal | None  # None while the metering cannot be read.
    fuels: list[tuple[FuelCost, list[Row]]]
    vom: list[Row]
    starts: list[Row]
    cautions: list[str]


def names_invoice(file_name: str, invoice: Invoice) -> bool:
    """Whether the invoice's whole number is in the name: F-10 is not in F-101.pdf."""
    number = letters_and_digits(invoice.invoice)
    pattern = r"(?<![0-9])" + r"[\W_]*".join(map(re.escape, number)) + r"(?![0-9])"
    return len(number) >= SHORTEST_NUMBER and bool(re.search(pattern, file_name.casefold()))


def proof_of(line: Line, documents: list[StatementDocument]) -> StatementDocument | None:
    """The document that the line points to, or else the one whose name has its invoice number."""
    if line.invoice is None:
        return None
    pointed = [own for own in documents if own.pk == line.invoice.document]
    found = pointed or [own for own in documents if names_invoice(own.name, line.invoice)]
    return found[0] if len(found) == 1 else None


def _cautions(figures: Figures, rate: Rate, loaded: Decimal | None) -> Iterator[str]:
    first_day, last_day = period_days(figures.period)
    if loaded is None:
        yield "The metering cannot be read just now, so this rate rests on the energy stated alone."
    elif loaded > figures.energy_mwh:
        yield f"The loaded metering adds up to {loaded:,f} MWh, more than is stated, so that is what counts."
    ceiling = current.rulebook().value("unusual_rate_ceiling", first_day)
    if rate.rate > ceiling:
        yield (
            f"₱{round_half_up(rate.rate, 2):,}/MWh is above ₱{ceiling:,f}/MWh. The energy must be all that "
            "these units generated in the period, in MWh, not only what is claimed."
        )
    for line in statement.lines(figures):
        if line.kind == "purchase" and line.invoice and line.invoice.date > last_day:
            yield f"{line.label} is dated {long_date(line.invoice.date)}, after the period ended."
        if "#" in line.key and line.invoice:
            yield f"{line.label} is listed more than once."


def lay_out(figures: Figures, cuts: list[LineCut], documents: list[StatementDocument]) -> Layout:
    try:
        loaded = metering.loaded_energy(figures.units, figures.period)
    except Unavailable:
        loaded = None
    lowered = line_cuts.lowered(figures, cuts, loaded or Decimal(0))
    rate = statement.rate_of(figures, loaded or Decimal(0), line_cuts.amounts_allowed(lowered))
    opening = {fuel.name: fuel.opening.quantity for fuel in figures.fuels}
    rows = [
        Row(
            line,
            line.invoice.quantity if isinstance(line.invoice, statement.Purchase) else opening.get(line.fuel),
            lowered.get(line.key),
            proof_of(line, documents),
        )
        for line in statement.lines(figures)
    ]
    return Layout(
        figures=figures,
        rate=rate,
        loaded_mwh=loaded,
        fuels=[(own, [row for row in rows if row.line.fuel == own.fuel.name]) for own in rate.fuels],
        vom=[row for row in rows if row.line.cost == "vom"],
        starts=[row for row in rows if row.line.start],
        cautions=list(_cautions(figures, rate, loaded)),
    )


def of_version(version: StatementVersion, *, as_claimed: bool = False) -> Layout:
    documents = list(StatementDocument.objects.filter(statement_id=version.statement_id, removed_at=None))
    return lay_out(version.figures, [] if as_claimed else statement_lookup.cuts_in_force(version), documents)

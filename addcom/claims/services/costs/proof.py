"""Proving the lines of a cost statement: by what its documents show, or by staff's tick."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from decimal import Decimal
from fractions import Fraction

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import StatementDocument, StatementVersion
from addcom.claims.models.proof import Tick
from addcom.claims.rules.statement import Figures, Line, Purchase, lines
from addcom.claims.services import readings
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import long_date, long_time
from addcom.core.numbers import round_half_up
from addcom.core.words import listed
from addcom.reading import matching
from addcom.reading.matching import Claimed, Match, Shown
from addcom.reading.papers import Paper
from addcom.reading.parting import plain

CAVEAT = "Proof shows what a document says. It does not show that the document is genuine."
Source = tuple[StatementDocument, Paper]


@dataclass(frozen=True)
class Proof:
    line: Line
    proved: bool | None  # None while a document that may prove it is being read.
    how: str  # How it was proved, or why it is not.
    document: StatementDocument | None = None  # The one that proves it, or that comes nearest.
    page: int | None = None
    shown: list[Shown] = field(default_factory=list)
    tick: Tick | None = None

    @property
    def claimed(self) -> str:
        """Write the figures that its document must show."""
        invoice = self.line.invoice
        if invoice is None:
            return self.line.written(self.line.amount)
        quantity = f" for {invoice.quantity:,f} {self.line.measure}" if isinstance(invoice, Purchase) else ""
        return matching.money(invoice.amount, invoice.currency) + quantity


class _Evidence:
    """What a statement's documents show. Each invoice in them proves no more than its own amount."""

    def __init__(self, documents: list[StatementDocument]) -> None:
        read = readings.of_files(own.file for own in documents)
        self.documents = {own.pk: own for own in documents}
        self.is_complete = all(own.file.sha256 in read for own in documents)
        self.problems = {own: read[own.file.sha256].problem for own in documents if own.file.sha256 in read}
        self.sources = [(own, paper) for own in self.problems for paper in read[own.file.sha256].found]
        self._with_vat = matching.amounts_with_vat(paper for _, paper in self.sources)
        self._by_number: dict[str, list[Source]] = defaultdict(list)
        self._by_amount: dict[Decimal, list[Source]] = defaultdict(list)
        self._claimed: dict[tuple[str, Decimal], set[Decimal]] = defaultdict(set)
        for document, paper in self.sources:
            for spelling in {one for number in paper.numbers for one in matching.spellings(number)}:
                self._by_number[spelling].append((document, paper))
            for charge in paper.amounts.charges if paper.amounts else []:
                self._by_amount[charge.amount.value].append((document, paper))

    def for_invoice(self, claimed: Claimed) -> tuple[StatementDocument, Match] | None:
        sources = self._by_number[plain(claimed.number)] + self._by_amount[claimed.amount]
        found = [(document, matching.match_invoice(claimed, paper)) for document, paper in sources]
        if not found:
            return None
        document, match = max(found, key=lambda own: own[1].nearness)
        if match.proves and match.paper.amounts:
            if claimed.amount in self._with_vat and not match.paper.amounts.with_vat:
                return document, replace(match, objection=matching.INCLUDES_VAT)
            whole = max(matching.centavos(own.amount.value) for own in match.paper.amounts.charges)
            taken = self._claimed[plain(match.shown[0].text), whole]
            if sum(taken | {claimed.amount}) > whole:  # The same amount twice is a reused invoice.
                return document, replace(match, objection="Another line already claims from this invoice.")
            taken.add(claimed.amount)
        return document, match

    def for_cost(self, kind: str, amount: Decimal) -> tuple[StatementDocument, Match] | None:
        found = [
            (own, match) for own, paper in self.sources if (match := matching.match_cost(kind, amount, paper))
        ]
        return max(found, key=lambda own: own[1].nearness, default=None)


def _lines_to_prove(figures: Figures) -> list[Line]:
    return [line for line in lines(figures) if line.kind != "opening"]


def _digest(line: Line) -> str:
    """Sum up all that a tick vouches for. Pointing the line to another document changes none of it."""
    parts = [line.key, line.fuel, line.measure, line.amount]
    if line.invoice:
        parts += [value for name, value in vars(line.invoice).items() if name != "document"]
    exact = [str(Fraction(part) if isinstance(part, Decimal) else part) for part in parts]
    return hashlib.sha256("\n".join(exact).encode()).hexdigest()


def _nearest(line: Line, pesos: Decimal, evidence: _Evidence) -> tuple[StatementDocument, Match] | None:
    invoice = line.invoice
    if invoice is None:
        return evidence.for_cost(line.kind, pesos)
    amount = invoice.amount
    if pesos != line.amount:
        amount = round_half_up(Fraction(pesos) / Fraction(invoice.exchange_rate or 1), 2)
    quantity = invoice.quantity if isinstance(invoice, Purchase) else None
    return evidence.for_invoice(Claimed(invoice.invoice, amount, invoice.currency, quantity, line.measure))


def _account(line: Line, document: StatementDocument, match: Match) -> str:
    """Say what a page shows of a line: first what differs."""
    where, invoice = f"Page {match.page} of {document.name}", line.invoice
    shown = [own for own in match.shown if match.proves or not own.agrees]
    words = listed(f"the {own.what} {own.text}" if own.text else f"no {own.what}" for own in shown)
    if not match.proves:
        return " ".join(
            filter(None, [f"{where} shows {words}." if shown else f"{where} has it.", match.objection])
        )
    notes = [f"{where} shows {words}."]
    if invoice and match.paper.days and invoice.date not in match.paper.days:
        notes.append(f"Its date there reads {long_date(match.paper.days[0])}.")
    if invoice and invoice.exchange_rate:
        notes.append("The exchange rate is the claimant's word.")
    return " ".join(notes)


def _by_documents(line: Line, lowered: Decimal | None, evidence: _Evidence) -> Proof:
    nearest = _nearest(line, line.amount, evidence)
    if lowered is not None and not (nearest and nearest[1].proves):
        as_lowered = _nearest(line, lowered, evidence)
        nearest = as_lowered if as_lowered and as_lowered[1].proves else nearest
    if not (evidence.is_complete or (nearest and nearest[1].proves)):
        return Proof(line, None, "The statement's documents are being read.")
    if nearest:
        document, match = nearest
        return Proof(line, match.proves, _account(line, document, match), document, match.page, match.shown)
    pointed = evidence.documents.get(line.invoice.document or 0) if line.invoice else None
    how = f"No document shows {'its number or its amount' if line.invoice else 'this figure'}."
    if unreadable := [own.name for own, problem in evidence.problems.items() if problem]:
        how += f" {listed(unreadable, at_most=3)} could not be read in full."
    return Proof(line, False, how, pointed)


def proofs(
    version: StatementVersion,
    documents: Iterable[StatementDocument] | None = None,
    allowed: Mapping[str, Decimal] | None = None,
) -> dict[str, Proof]:
    """Give the proof of each line that needs one, by the line's key.

    `documents` are those that count; by default, all that the statement has now. `allowed` has the pesos of
    the lines that staff have lowered, and a document may show those instead.
    """
    if documents is None:
        documents = StatementDocument.objects.filter(
            statement=version.statement_id, removed_at=None
        ).select_related("file")
    figures, evidence = version.figures, _Evidence(list(documents))
    ticks = {own.figures: own for own in Tick.objects.filter(statement=version.statement_id)}
    found = {}
    for line in _lines_to_prove(figures):
        own = _by_documents(line, (allowed or {}).get(line.key), evidence)
        if ticks and (ticked := ticks.get(_digest(line))):
            how = f"Checked by eye by {ticked.ticked_by}, {long_time(ticked.ticked_at)}."
            own = replace(own, proved=True, tick=ticked, how=f"{how} {own.how}" if own.shown else how)
        found[line.key] = own
    return found


def _line(version: StatementVersion, key: str) -> Line:
    for line in _lines_to_prove(version.figures):
        if line.key == key:
            return line
    raise Invalid(f"Cost statement {version} has no such line to prove.")


@writing()
def tick(user: User, version: StatementVersion, key: str) -> None:
    """Record that a member of staff has checked a line against its document by eye."""
    require(user, Role.STAFF)
    line = _line(version, key)
    _, new = Tick.objects.get_or_create(
        statement=version.statement,
        figures=_digest(line),
        defaults={"ticked_by": user.username, "ticked_at": receipts.received_at()},
    )
    if new:
        text = f"Checked by eye: {line.label}, {line.written(line.amount)}."
        audit.record(user, version.statement, "tick", text, data={"version": version.pk, "line": key})


@writing()
def take_back(user: User, version: StatementVersion, key: str) -> None:
    """Take back a line's tick, whoever gave it. The audit trail keeps both."""
    require(user, Role.STAFF)
    line = _line(version, key)
    found = Tick.objects.filter(statement=version.statement, figures=_digest(line)).first()
    if found is None:
        raise Refusal(f"{line.label} has no tick to take back.")
    found.delete()
    text = f"Took back the tick of {found.ticked_by}: {line.label}, {line.written(line.amount)}."
    audit.record(user, version.statement, "untick", text, data={"version": version.pk, "line": key})

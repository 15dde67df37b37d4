"""The checks of a statement's invoices: proved, of this period, and used once."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

from django.urls import reverse
from django.utils.http import urlencode

from addcom.claims.models import Claim, State, StatementDocument, StatementInvoice, StatementVersion
from addcom.claims.rules import findings as rules
from addcom.claims.rules.findings import Evidence, Mark
from addcom.claims.rules.statement import Line, lines
from addcom.claims.services.costs import statements
from addcom.claims.services.costs.proof import CAVEAT, Proof
from addcom.claims.services.findings.case import Case, Problem, Result, link_to
from addcom.core.manila import long_date
from addcom.core.words import counted, listed
from addcom.market.rules.intervals import period_days

NOT_LIVE = (State.WITHDRAWN, State.WAIVED)


def _unproved(case: Case, shown: Proof) -> Problem:
    query = urlencode({"version": str(case.version.number), "line": shown.line.key})
    link = Evidence("See the proof", f"{reverse('statement_proof', args=[case.statement.pk])}?{query}#chosen")
    return replace(case.problem(shown.line, shown.how), evidence=[link])


def unproved_cost(case: Case) -> Result:
    proofs = [case.proofs[line.key] for line in case.lines if line.key in case.proofs]
    problems = [_unproved(case, own) for own in proofs if not own.proved]
    ticks = [own.tick.ticked_by for own in proofs if own.tick]
    ways = [
        f"{counted(len(proofs) - len(ticks), 'line')} shown by a document"
        if len(proofs) > len(ticks)
        else "",
        f"{counted(len(ticks), 'line')} checked by eye by {listed(sorted(set(ticks)))}" if ticks else "",
    ]
    return Result(problems, f"{listed(filter(None, ways))}. {CAVEAT}" if proofs else "no line needs proof.")


def invoice_date(case: Case) -> Result:
    limit, days = case.parameters["invoice_days"], period_days(case.figures.period)
    dates = {line: line.invoice.date for line in case.lines if line.invoice}
    problems = [
        case.problem(line, f"It is dated {long_date(day)}, {counted(outside, 'day')} outside the period.")
        for line, day in dates.items()
        if (outside := rules.days_outside(day, *days)) > limit
    ]
    if not dates:
        return Result([], "there is no invoice.")
    span = listed(map(long_date, sorted({min(dates.values()), max(dates.values())})), "to")
    return Result(problems, f"dated {span}, within {counted(limit, 'day')} of the period.")


def _with_a_like_invoice(case: Case, marks: set[Mark]) -> Iterator[Case]:
    """Look in the other statements' latest versions, and in those that a live claim was submitted with."""
    listing = StatementInvoice.objects.filter(amount__in=statements.invoice_amounts(case.figures))
    others = StatementVersion.objects.filter(pk__in=listing.values("version")).exclude(
        statement=case.statement
    )
    same_files = StatementDocument.objects.filter(
        file__sha256__in=[own.file.sha256 for own in case.documents]
    )
    with_a_file = cache(lambda: set(same_files.values_list("statement", flat=True)))
    for version in others:
        invoices = [line.invoice for line in lines(version.figures) if line.invoice]
        is_like = any(marks & rules.marks_of(invoice, "") for invoice in invoices)
        if (is_like or version.statement_id in with_a_file()) and (
            version == version.statement.latest
            or Claim.objects.filter(statement_versions=version).exclude(state__in=NOT_LIVE).exists()
        ):
            yield Case(version, list(version.statement.documents.select_related("file")), case.parameters)


def _marks(case: Case) -> dict[Line, set[Mark]]:
    """Mark each invoice. Its file is the one that it points to, or else the one that proves it."""
    found, documents = {}, {own.pk: own for own in case.documents}
    for line in case.lines:
        if line.invoice:
            shown = case.proofs[line.key]
            document = documents.get(line.invoice.document or 0, shown.document if shown.proved else None)
            found[line] = rules.marks_of(line.invoice, document.file.sha256 if document else "")
    return found


def _reused_in(case: Case, own_marks: dict[Line, set[Mark]], other: Case) -> Iterator[Problem]:
    there, marked = other.statement, defaultdict(list)
    for twin, marks in (own_marks if other is case else _marks(other)).items():
        for mark in marks:
            marked[mark].append(twin)
    is_rivals = there.participant_id != case.statement.participant_id
    whose = f"{there.participant.code}, " if is_rivals else ""
    where = "this statement" if other is case else f"{there} ({whose}{other.version.plant}, {there.period})"
    place = {line.key: number for number, line in enumerate(case.lines)}
    for line, marks in own_marks.items():
        twins = {own.key: own for mark in marks for own in marked[mark]}
        if other is case:  # Here the first of them stands, and each later one is the finding.
            twins = {key: own for key, own in twins.items() if place[key] < place[line.key]}
        if twins:
            twin = twins[min(twins)]
            assert twin.invoice is not None
            shared = sorted({mark[1] for mark in marks if any(own is twin for own in marked[mark])})
            more = f". It is one of {len(twins):,} such lines there" if len(twins) > 1 else ""
            why = (
                f"Invoice {twin.invoice.invoice} of {twin.invoice.supplier}, in {where}, has the same "
                f"{listed(['amount', *shared])}{more}."
            )
            found = case.problem(line, why, there.pk, twin.key, len(twins))
            links = found.evidence if other is case else [*found.evidence, link_to(other.version)]
            yield replace(found, evidence=links, operator_only=is_rivals)


def reused_invoice(case: Case) -> Result:
    marks = _marks(case)
    if not marks:
        return Result([], "there is no invoice.")
    others = _with_a_like_invoice(case, set().union(*marks.values()))
    problems = [found for other in [case, *others] for found in _reused_in(case, marks, other)]
    evidence = f"{counted(len(marks), 'invoice')} compared with every statement in the market."
    return Result(problems, evidence, operator_only=True)

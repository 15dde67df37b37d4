"""The checks of a statement's invoices: proved, of this period, and used once."""

from collections.abc import Iterator
from dataclasses import replace

from django.db.models import Exists, OuterRef

from addcom.claims.models import Claim, State, StatementDocument, StatementInvoice, StatementVersion
from addcom.claims.rules import findings as rules
from addcom.claims.rules.statement import Line
from addcom.claims.services.costs import statements
from addcom.claims.services.findings.case import Case, Problem, Result, link_to
from addcom.core.manila import long_date
from addcom.core.words import counted, listed
from addcom.market.rules.intervals import period_days

NOT_LIVE = (State.WITHDRAWN, State.WAIVED)


def unproved_cost(case: Case) -> Result:
    proofs = [case.proofs[line.key] for line in case.lines if line.key in case.proofs]
    problems = [case.problem(own.line, own.how) for own in proofs if not own.proved]
    ticks = [own.tick.ticked_by for own in proofs if own.tick]
    ways = [
        f"{counted(len(proofs) - len(ticks), 'line')} shown by a document"
        if len(proofs) > len(ticks)
        else "",
        f"{counted(len(ticks), 'line')} checked by eye by {listed(sorted(set(ticks)))}" if ticks else "",
    ]
    return Result(problems, f"{listed(filter(None, ways)) or 'no line needs proof'}.")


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


def _with_the_same_amounts(case: Case) -> Iterator[Case]:
    """Find the other statements' latest versions, and those that a live claim was submitted with."""
    later = StatementVersion.objects.filter(statement=OuterRef("statement"), number__gt=OuterRef("number"))
    submitted = Claim.objects.filter(statement_versions=OuterRef("pk")).exclude(state__in=NOT_LIVE)
    listing = StatementInvoice.objects.filter(amount__in=statements.invoice_amounts(case.figures))
    versions = StatementVersion.objects.filter(
        ~Exists(later) | Exists(submitted), pk__in=listing.values("version")
    )
    for version in versions.exclude(statement=case.statement).select_related("statement__participant"):
        documents = StatementDocument.objects.filter(statement=version.statement).select_related("file")
        yield Case(version, list(documents), case.parameters)


def _file_of(case: Case, line: Line) -> str:
    """Identify the file that a line points to, or else the one that proves it."""
    assert line.invoice is not None
    shown = case.proofs[line.key]
    pointed = [own for own in case.documents if own.pk == line.invoice.document]
    document = pointed[0] if pointed else shown.document if shown.proved else None
    return document.file.sha256 if document else ""


def _twins(case: Case, line: Line, other: Case) -> Iterator[tuple[Line, list[str]]]:
    assert line.invoice is not None
    for twin in other.lines:
        if twin.invoice and twin is not line and rules.shared_by(line.invoice, twin.invoice, same_file=True):
            file = _file_of(case, line)
            same_file = bool(file) and file == _file_of(other, twin)
            if shared := rules.shared_by(line.invoice, twin.invoice, same_file=same_file):
                yield twin, shared


def _reuse(case: Case, line: Line, other: Case) -> Problem | None:
    twins = list(_twins(case, line, other))
    if not twins:
        return None
    (twin, shared), there = twins[0], other.statement
    assert twin.invoice is not None
    is_rivals = there.participant_id != case.statement.participant_id
    whose = f"{there.participant.code}, " if is_rivals else ""
    where = "this statement" if other is case else f"{there} ({whose}{other.version.plant}, {there.period})"
    more = f" So {'does' if len(twins) == 2 else 'do'} {len(twins) - 1:,} more." if len(twins) > 1 else ""
    why = (
        f"Invoice {twin.invoice.invoice} of {twin.invoice.supplier}, in {where}, has the same "
        f"{listed(['amount', *shared])}.{more}"
    )
    found = case.problem(line, why, there.pk, [own.key for own, _ in twins])
    elsewhere = [] if other is case else [link_to(other.version)]
    return replace(found, evidence=[*found.evidence, *elsewhere], operator_only=is_rivals)


def reused_invoice(case: Case) -> Result:
    own = [line for line in case.lines if line.invoice]
    if not own:
        return Result([], "there is no invoice.")
    others = [case, *_with_the_same_amounts(case)]
    problems = [found for line in own for other in others if (found := _reuse(case, line, other))]
    return Result(
        problems, f"{counted(len(own), 'invoice')} compared with every statement in the market.", True
    )

"""What `verify` checks of claims: that each stands as its history and its frozen figures say."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from django.db.models import Sum

from addcom.accounts.models import AuditEntry
from addcom.claims.models import (
    Award,
    Claim,
    Document,
    Span,
    StatementDocument,
    StatementVersion,
    Valuation,
)
from addcom.claims.models.claim import AWARDED
from addcom.claims.rules.amount import ZERO, DayAmount, DaySums, day_amount, total_of
from addcom.claims.services.calculation import worksheet
from addcom.claims.services.costs import statement_lookup, statements
from addcom.core.errors import Unavailable
from addcom.core.numbers import peso


def _totals(days: Sequence[DaySums]) -> list[object]:
    return [
        sum(day.intervals for day in days),
        total_of(day.acq for day in days),
        total_of(day.earned for day in days),
    ]


def _follows_from_its_rate(day: DayAmount, rate: Fraction | None) -> bool:
    if rate is None or day.acq is None or day.earned is None:
        return False
    rate += day.starts / Fraction(day.gesq) if day.gesq else 0
    full = day_amount(rate, day.acq, day.earned)
    return day.amount == (full if day.ceiling is None else min(full, day.ceiling))


def _follows_from_its_costs(valuation: Valuation) -> bool:
    basis, versions = valuation.basis, valuation.versions
    stated = [own for own in basis.statements if own.version_id]
    if any(
        own != statement_lookup.costs_with(versions[own.version_id], own.cuts, own.loaded_mwh)
        for own in stated
    ):
        return False
    for own in valuation.breakdown.units:
        costs = basis.statement_of(own.unit.split(", ")[0])
        if costs is None or not all(_follows_from_its_rate(day, costs.rate) for day in own.days):
            return False
    return True


def _calculated_amount(claim: Claim) -> Iterator[str]:
    """Check that the approval, and each adjustment, awarded what its frozen figures give."""
    awards = list(claim.awards.filter(kind__in=[Award.Kind.APPROVAL, Award.Kind.ADJUSTMENT]).order_by("pk"))
    first = awards[0].valuation
    changes = {first: first.breakdown.amount or ZERO} if first else {}
    for made in claim.adjustments.select_related("valuation"):
        change = (made.valuation.breakdown.amount or ZERO) - made.calculated_before
        changes[made.valuation] = max(change, -made.before)
    right = first is not None
    for valuation, change in changes.items():
        try:
            if _totals(worksheet.stored_days(valuation.calculation)) != _totals(valuation.breakdown.days):
                yield f"{claim}: the totals of its frozen calculation are not the sums of its intervals."
        except (Unavailable, OSError, EOFError, ValueError, KeyError, ArithmeticError):
            yield f"{claim}: its frozen calculation cannot be read."
        given = sum(award.amount for award in awards if award.valuation_id == valuation.pk)
        right = right and given == change and _follows_from_its_costs(valuation)
    if not right:
        total = sum((award.amount for award in awards), ZERO)
        yield f"{claim}: {peso(total)} was approved, which its costs and calculation do not give."


def _statements_against_history() -> Iterator[str]:
    versions = {version.pk: statements.digest(version) for version in StatementVersion.objects.iterator()}
    documents = dict(StatementDocument.objects.values_list("pk", "file__sha256"))
    entries = AuditEntry.objects.filter(subject__startswith="coststatement:").order_by("pk")
    for text, data in entries.values_list("text", "data").iterator():
        changed = "digest" in data and versions.get(data["version"]) != data["digest"]
        if changed or ("sha256" in data and documents.get(data["statement_document"]) != data["sha256"]):
            yield f"A cost statement is not as its history records: {text}"


def _against_history() -> Iterator[str]:
    states, hashes = {}, {}
    entries = AuditEntry.objects.filter(subject__startswith="claim:").order_by("pk")
    for subject, data in entries.values_list("subject", "data").iterator():
        if "to" in data:
            states[int(subject.partition(":")[2])] = data["to"]
        if "sha256" in data:
            hashes[data["document"]] = data["sha256"]
    stored = dict(Document.objects.values_list("pk", "file__sha256"))
    for pk in hashes:
        if stored.get(pk) != hashes[pk]:
            yield f"Document {pk} is missing, or is not the file that its claim's history records."
    for pk, reference, state in Claim.objects.values_list("pk", "reference", "state"):
        told = states.get(pk, state)
        if told != state and Claim.objects.filter(pk=pk, state=state).exists():
            latest = entries.filter(subject=f"claim:{pk}", data__has_key="to").last()
            if latest and latest.data["to"] != state:  # Looked up again, in case it has just moved on.
                yield f"{reference} is {state}, but its history ends at {told}."


def faults() -> Iterator[str]:
    approved = Award.objects.filter(kind=Award.Kind.APPROVAL).values("claim")
    for claim in Claim.objects.filter(pk__in=approved).iterator():
        yield from _calculated_amount(claim)
    for claim in Claim.objects.annotate(awarded=Sum("awards__amount")).iterator():
        if (claim.state in AWARDED or claim.awarded is not None) and claim.awarded != claim.amount:
            yield f"{claim}: its amount is not the sum of what was approved and awarded."
    previous = None
    for span in Span.objects.filter(held=True).order_by("unit", "first").iterator():
        if previous and previous.unit == span.unit and previous.last >= span.first:
            yield f"{span} is held by both {previous.claim} and {span.claim}."
        previous = span
    yield from _against_history()
    yield from _statements_against_history()

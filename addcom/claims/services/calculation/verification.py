"""What `verify` checks of claims: that each stands as its history and its frozen figures say."""

from collections.abc import Iterator
from decimal import Decimal, localcontext

from django.db.models import Sum

from addcom.accounts.models import AuditEntry
from addcom.claims.models import Award, Claim, Document, Span
from addcom.claims.models.claim import AWARDED
from addcom.claims.rules.quantity import EXACT
from addcom.claims.services.calculation import worksheet
from addcom.core.errors import Unavailable
from addcom.core.numbers import peso


def _approval(award: Award) -> Iterator[str]:
    frozen, sums = award.calculation, [Decimal(0)] * 3
    assert frozen is not None
    try:
        with localcontext(EXACT):
            for row in worksheet.stored_rows(frozen):
                gesq, acq, price = (Decimal(row[name]) for name in ("gesq", "acq", "price"))
                sums = [sums[0] + gesq, sums[1] + acq, sums[2] + acq * price]
    except (Unavailable, OSError, EOFError, ValueError, KeyError, ArithmeticError):
        yield f"{award.claim}: its frozen calculation cannot be read."
        return
    steps = frozen.steps(award.costs)
    if steps is None or sums != [Decimal(total) for total in (frozen.gesq, frozen.acq, frozen.earned)]:
        yield f"{award.claim}: the totals of its frozen calculation are not the sums of its intervals."
    elif steps.amount != award.amount or award.costs != award.claim.allowed_total:
        yield (
            f"{award.claim}: {peso(award.amount)} was approved, which its costs and calculation do not give."
        )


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
        if (
            pk in states
            and (told := states[pk]) != state
            and Claim.objects.filter(pk=pk, state=state).exists()
        ):
            latest = entries.filter(subject=f"claim:{pk}", data__has_key="to").last()
            if latest and latest.data["to"] != state:  # Looked up again, in case it has just moved on.
                yield f"{reference} is {state}, but its history ends at {told}."


def faults() -> Iterator[str]:
    for award in (
        Award.objects.exclude(calculation=None).select_related("claim", "calculation__file").iterator()
    ):
        yield from _approval(award)
    for claim in Claim.objects.annotate(awarded=Sum("awards__amount")).iterator():
        if (claim.state in AWARDED or claim.awarded is not None) and claim.awarded != claim.amount:
            yield f"{claim}: its amount is not the sum of what was approved and awarded."
    previous = None
    for span in Span.objects.filter(held=True).order_by("unit", "first").iterator():
        if previous and previous.unit == span.unit and previous.last >= span.first:
            yield f"{span} is held by both {previous.claim} and {span.claim}."
        previous = span
    yield from _against_history()

"""Calculating a claim, and noticing when new data would change a decided one."""

import hashlib
from dataclasses import asdict
from decimal import Decimal

from addcom.accounts import audit, notices
from addcom.accounts.models import AuditEntry
from addcom.claims.models import Calculation, Claim, Span
from addcom.claims.rules import amount, quantity
from addcom.claims.services.calculation import worksheet
from addcom.claims.services.calculation.worksheet import Worksheet
from addcom.claims.services.filing import claim_spans, hierarchy
from addcom.claims.services.workflow import guard
from addcom.core import clock, files
from addcom.core.db import writing
from addcom.core.numbers import peso
from addcom.market import current

LARGEST = Decimal(10) ** 12  # Past this a figure comes from a wrong file, and is not stored.


def steps(claim: Claim) -> amount.Steps | None:
    """The way to the amount, if the costs and a complete calculation are there."""
    if claim.calculation is None or claim.costs is None:
        return None
    return claim.calculation.steps(claim.allowed_total)


def update_figures(claim: Claim) -> None:
    known = claim.calculation if not claim.stale else None
    found = steps(claim) if known else None
    claim.quantity_mwh = Decimal(known.acq) if known and known.acq and Decimal(known.acq) < LARGEST else None
    claim.amount = found.amount if found and found.amount < LARGEST else None


def _work_out(claim: Claim) -> tuple[Worksheet, quantity.Terms]:
    terms = quantity.terms_for(claim.condition, claim.rules_day, current.rulebook())
    spans = claim.spans.filter(status=Span.Status.CONFIRMED)
    return worksheet.work_out([(span.unit, span.first, span.last, terms) for span in spans]), terms


def calculate(claim_id: int) -> Claim:
    """Bring an undecided claim's figures up to date. The slow part holds no lock."""
    while (seen := Claim.objects.select_related("calculation__file").get(pk=claim_id)).stale:
        sheet, terms = _work_out(seen)
        packed, stated = sheet.packed(), {name: str(value) for name, value in asdict(terms).items()}
        last = seen.calculation
        same = last and (last.file.sha256, last.terms) == (hashlib.sha256(packed).hexdigest(), stated)
        written = None if same else files.write("calculations", packed, ".csv.gz")
        with guard.lock_claim(claim_id, None, quiet=True) as claim:
            if not claim.stale or claim.inputs_version != seen.inputs_version:
                continue
            if written:
                claim.version += last is not None  # What a reviewer saw is now out of date.
                sums = {name: getattr(sheet, name) for name in ("gesq", "acq", "earned")}
                claim.calculation = Calculation.objects.create(
                    claim=claim,
                    made_at=clock.now(),
                    file=written.record(),
                    imports=sheet.imports,
                    sources=sheet.sources,
                    terms=stated,
                    counted=sheet.counted,
                    adjusted=sheet.adjusted,
                    missing=sheet.missing,
                    **{name: "" if value is None else f"{value:f}" for name, value in sums.items()},
                )
            claim.calculated_version = claim.inputs_version
            update_figures(claim)
    return seen


def _changed_conditions(claim: Claim) -> list[str]:
    found = []
    for status in (Span.Status.CONFIRMED, Span.Status.UNCONFIRMED):
        wanted = hierarchy.runs_claimed_in(claim, claim.spans.filter(status=status))
        for condition, spans in hierarchy.resolve_hierarchy(
            claim.participant_id, wanted, claim.received_at
        ).items():
            if condition != claim.condition:
                found.append(f"{condition} would govern {claim_spans.describe_spans(spans)}.")
            elif other := [span for span in spans if span.status != status]:
                found.append(
                    f"Of its {status} intervals, these would change: {claim_spans.describe_spans(other)}."
                )
    return found


def _changed_figures(claim: Claim) -> list[str]:
    frozen = claim.calculation
    if frozen is None or not frozen.counted:
        return []
    sheet, _ = _work_out(claim)
    found = []
    if sheet.acq != (Decimal(frozen.acq) if frozen.acq else None):
        now = "unknown" if sheet.acq is None else f"{sheet.acq:,} MWh"
        was = f"{Decimal(frozen.acq):,} MWh" if frozen.acq else "unknown"
        found.append(f"The quantity would be {now}, not {was}.")
    if (
        (before := steps(claim))
        and sheet.gesq is not None
        and sheet.acq is not None
        and sheet.earned is not None
    ):
        rate = amount.cost_rate(claim.allowed_total, sheet.gesq)
        after = amount.amount_at(rate, sheet.acq, sheet.earned).amount
        if gap := after - before.amount:
            way = "more" if gap > 0 else "less"
            found.append(
                f"The amount would be {peso(after)}, not {peso(before.amount)}: {peso(abs(gap))} {way}."
            )
    elif before:
        found += sheet.missing
    return found


def compare(claim_id: int, figures: bool) -> None:
    """A decided claim never changes by itself. Tell staff, once, what new data would make of it."""
    claim = Claim.objects.get(pk=claim_id)
    differences = _changed_conditions(claim) + (_changed_figures(claim) if figures else [])
    text = " ".join(["New data differs from what was decided. The claim stands as it is.", *differences])
    with writing():
        told = AuditEntry.objects.filter(subject=audit.subject_of(claim), action="difference").order_by("pk")
        if differences and told.values_list("text", flat=True).last() != text:
            entry = audit.record(None, claim, "difference", text, internal=True)
            title = f"New data would change {claim}"
            notices.notify(notices.staff(), f"entry:{entry.pk}", title, text, claim.get_absolute_url())

"""Carry stored format 1 forward. No decided claim's amount changes."""

from decimal import ROUND_HALF_UP, Decimal
from uuid import uuid4

from django.conf import settings
from django.db import migrations
from django.db.models import F

UNDECIDED = ("filed", "under_review")


def runs_by_unit(spans):
    found = {}
    for span in sorted(spans, key=lambda span: (span.unit, span.first)):
        own = found.setdefault(span.unit, [])
        if own and own[-1][1] + 1 == span.first:
            own[-1][1] = span.last
        else:
            own.append([span.first, span.last])
    return found


def tie_totals_to_intervals(apps, _):
    """Totals are for the intervals that the claim holds, and a cut for those of them that can count."""
    entries = apps.get_model("accounts", "AuditEntry").objects
    for claim in apps.get_model("claims", "Claim").objects.filter(costs__isnull=False).iterator():
        spans = list(claim.spans.exclude(status="waived"))
        if not (claim.costs and spans):
            continue
        amounts = {cost: Decimal(amount) for cost, amount in claim.costs.items()}
        claim.totals.create(unit="", runs=runs_by_unit(spans), entry=uuid4(), **amounts)
        live = runs_by_unit([span for span in spans if span.status != "struck"] or spans)
        lowerings = entries.filter(subject=f"claim:{claim.pk}", action="lower").order_by("pk")
        labels = {"fuel": "Fuel", "vom": "Variable O&M", "startup": "Start-up", "shutdown": "Shut-down"}
        for cost, allowed in claim.lowered.items():
            entry = lowerings.filter(text__startswith=f"{labels[cost]}:").last()
            reason, made_at = (entry.reason, entry.at) if entry else ("", claim.opened_at)
            claim.cuts.create(unit="", runs=live, cost=cost, allowed=Decimal(allowed), reason=reason, made_at=made_at)


def value_the_undecided(apps, _):
    undecided = apps.get_model("claims", "Claim").objects.filter(state__in=UNDECIDED)
    undecided.update(costs_version=F("costs_version") + 1)
    for claim_id in undecided.values_list("pk", flat=True):
        apps.get_model("core", "Job").objects.create(kind="calculate", arguments={"claim_id": claim_id})


def read_the_history(apps, _):
    """Who recorded a paper claim, which claims were returned, and which lapsed by the operator's delay."""
    claims = apps.get_model("claims", "Claim").objects
    users = apps.get_model(settings.AUTH_USER_MODEL).objects
    entries = apps.get_model("accounts", "AuditEntry").objects.order_by("pk")
    for entry in entries.filter(action="file", subject__startswith="claim:", text__startswith="Received on paper"):
        filing = claims.filter(pk=entry.subject.partition(":")[2]).values_list("filing", flat=True).first()
        recorder = users.filter(username=entry.actor).first()
        claims.filter(filing=filing).update(recorded_by=recorder, recorded_at=entry.recorded_at)
    for claim in claims.filter(state__in=["filed", "lapsed"]):
        own = entries.filter(subject=f"claim:{claim.pk}")
        returned = own.filter(action="send_back").last()
        if returned:
            claims.filter(pk=claim.pk).update(returned_at=returned.at)
        if claim.state == "lapsed":
            changed = own.filter(action="resolve", text__contains="governs this claim").last()
            moments = [changed.at] if changed else []
            moments += [claim.opened_at] if claim.opened_at > claim.received_at else []
            claims.filter(pk=claim.pk).update(extended_from=max(moments, default=None))


def note_approved_rates(apps, _):
    versions = apps.get_model("market", "UnitVersion").objects
    for award in apps.get_model("claims", "Award").objects.exclude(calculation=None).select_related("claim", "calculation"):
        claim, gesq = award.claim, Decimal(award.calculation.gesq or 0)
        units = set(claim.spans.filter(status="confirmed").values_list("unit", flat=True))
        if len(units) == 1 and gesq > 0 and 0 < award.costs < gesq * 10**12:
            [unit] = units
            known = versions.filter(unit=unit, first_day__lte=claim.rules_day, last_day__gte=claim.rules_day).first()
            rate = (award.costs / gesq).quantize(Decimal("0.000001"), ROUND_HALF_UP)
            claim.approved_rates.create(unit=unit, technology=known.technology if known else "", rate=rate)


class Migration(migrations.Migration):
    dependencies = [("claims", "0005_possible_entitlements")]

    operations = [
        migrations.RunPython(step, migrations.RunPython.noop)
        for step in (tie_totals_to_intervals, value_the_undecided, read_the_history, note_approved_rates)
    ]

"""Give every decided claim one kind of valuation, at the rates that were frozen in it. No amount changes.

Costs that were totals become a rate without a statement. Units and days that shared pooled totals stay one
row, and what a set-off left of a day becomes its ceiling.
"""

from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction

import addcom.core.fields
from django.db import migrations, models
from django.db.models import F, Q

UNDECIDED = ("filed", "under_review")


def centavos(value):
    return Decimal(int(max(Fraction(value), 0) * 100 + Fraction(1, 2))).scaleb(-2)


def day_of_slot(slot):
    return str(date(1970, 1, 1) + timedelta(days=(slot - 1) // 288))


def total(costs):
    return sum(map(Fraction, costs.values()))


def rate_of(costs, gesq):
    return Fraction(costs) / Fraction(gesq) if Fraction(gesq) > 0 else Fraction(0)


def rows_of(unit, counted):
    if unit["source"] != "pooled":
        return [
            {**day, "ceiling": day["amount"] if Decimal(day["set_off"]) else None} for day in unit["days"]
        ]
    runs = [run for name in unit["units"] for run in counted[name]]
    first, last = day_of_slot(min(run[0] for run in runs)), day_of_slot(max(run[1] for run in runs))
    is_set_off = any(Decimal(day["set_off"]) for day in unit["days"])
    whole = {name: unit[name] for name in ("gesq", "acq", "earned", "rate", "amount")} | {
        "unit": ", ".join(unit["units"]),
        "day": first,
        "last_day": None if last == first else last,
        "intervals": sum(run[1] - run[0] + 1 for run in runs),
        "starts": "0",
        "ceiling": unit["amount"] if is_set_off else None,
    }
    return [whole]


def frozen_rate(unit, counted):
    """Costs that give the unit the same rate, and each day the same starts and stops."""
    starts = []
    for day in unit["days"]:
        if Fraction(day["starts"]):
            slot = next(run[1] for run in counted[day["unit"]] if day_of_slot(run[1]) >= day["day"])
            slot = min(slot, (date.fromisoformat(day["day"]) - date(1970, 1, 1)).days * 288 + 288)
            amount = str(centavos(day["starts"]))
            starts.append([{"unit": day["unit"], "kind": "startup", "slot": slot, "amount": amount}, amount])
    rates = {"fuel": unit["rate"]}
    fixed = {"version_id": None, "units": unit["units"], "loaded_mwh": "0", "cuts": [], "starts": starts}
    return fixed | {"claimed_rates": rates, "allowed_rates": rates}


def converted(basis, working):
    counted, fixed, units = basis["counted"], [], []
    for unit in working["units"]:
        by_statement = unit["source"] == "statement" and not working.get("cuts")
        if not by_statement and unit["rate"] is not None:
            fixed.append(frozen_rate(unit, counted))
        version_id = unit["version_id"] if by_statement else None
        rows = rows_of(unit, counted)
        units.append(
            {"unit": ", ".join(unit["units"]), "rate": unit["rate"], "version_id": version_id, "days": rows}
        )
    return {"counted": counted, "statements": fixed + basis.get("statements", [])}, {"units": units}


def amount_of(breakdown):
    return sum(
        (Decimal(day["amount"] or 0) for unit in breakdown["units"] for day in unit["days"]), Decimal(0)
    )


def as_claimed(working):
    """The amount at the costs as claimed, where that follows from what was frozen."""
    found = Decimal(0)
    for unit in working["units"]:
        if unit["amount"] is None:
            return None
        cut = total(unit["claimed"]) - total(unit["allowed"])
        on_starts = any(
            unit["claimed"].get(cost) != unit["allowed"].get(cost) for cost in ("startup", "shutdown")
        )
        if unit["source"] == "statement" and on_starts:
            return None
        for row in [unit] if unit["source"] == "pooled" else unit["days"]:
            rate = Fraction(row["rate"]) + rate_of(cut, unit["gesq"])
            found += centavos(rate * Fraction(row["acq"]) - Fraction(row["earned"]))
    return found


def of_format_one(claim, calculation, allowed):
    """Stored format 1 has four pooled totals, and one sum of each kind."""
    counted = {}
    for span in claim.spans.filter(status="confirmed").order_by("unit", "first"):
        counted.setdefault(span.unit, []).append([span.first, span.last])
    if adjustment := claim.adjustments.order_by("pk").first():
        pooled = adjustment.valuation.stored_basis["totals"]
        counted = pooled[0]["intervals"] if pooled else counted
    rate = rate_of(allowed, calculation.gesq)
    amount = centavos(rate * Fraction(calculation.acq) - Fraction(calculation.earned))
    unit = {name: getattr(calculation, name) for name in ("gesq", "acq", "earned")} | {
        "units": list(counted),
        "source": "pooled",
        "claimed": {"all": total(claim.costs)},
        "allowed": {"all": allowed},
        "rate": str(rate),
        "days": [],
        "amount": str(amount),
    }
    return {"counted": counted}, {"units": [unit]}


def convert_valuations(apps, _):
    Claim, Valuation = (apps.get_model("claims", name) for name in ("Claim", "Valuation"))
    undecided = Claim.objects.filter(state__in=UNDECIDED)
    undecided.update(valuation=None, amount=None, inputs_version=F("inputs_version") + 1)
    Valuation.objects.filter(claim__in=undecided).delete()
    for claim in Claim.objects.exclude(state__in=UNDECIDED).iterator():
        old = [(own, own.stored_basis, own.stored_breakdown) for own in claim.valuations.order_by("pk")]
        award = claim.awards.filter(kind="approval", valuation=None).first()
        calculation = award.calculation if award else None if old else claim.calculation
        if calculation and calculation.earned and claim.costs:
            allowed = award.costs if award else total({**claim.costs, **claim.lowered})
            first = Valuation(claim=claim, calculation=calculation)
            old.insert(0, (first, *of_format_one(claim, calculation, allowed)))
        for valuation, basis, working in old:
            valuation.stored_basis, valuation.stored_breakdown = converted(basis, working)
            adjustment = claim.adjustments.filter(valuation=valuation.pk).first() if valuation.pk else None
            valuation.made_at = (
                adjustment.made_at if adjustment else claim.decided_at or valuation.calculation.made_at
            )
            valuation.findings = None  # They decided nothing. The history has their words.
            valuation.save()
            if adjustment:
                adjustment.calculated_before = amount_of(valuation.stored_breakdown) - (
                    adjustment.after - adjustment.before
                )
                adjustment.save()
        if old:
            claim.awards.filter(kind="approval", valuation=None).update(valuation=old[0][0])
            has_lost = claim.spans.filter(status__in=["struck", "waived"]).exists()
            claimed = None if has_lost else as_claimed(old[0][2])
            Claim.objects.filter(pk=claim.pk).update(
                valuation=claim.valuation_id or old[-1][0].pk,
                claimed_amount=claimed if claimed is not None and claimed < 10**12 else None,
            )
    apps.get_model("claims", "Calculation").objects.filter(stored_days__isnull=True).update(stored_days=[])


def flag_claims_to_ask(apps, _):
    claims = apps.get_model("claims", "Claim").objects
    in_force = Q(cuts__isnull=False, cuts__lifted_at=None) | Q(
        set_offs__isnull=False, set_offs__lifted_at=None
    )
    flagged = claims.filter(Q(totals__isnull=False) | in_force | Q(state__in=UNDECIDED), awards=None)
    claims.filter(pk__in=flagged.values("pk")).update(awaits_upgrade=True)


def convert_approvers(apps, _):
    """A first approval was given without the findings that now bind, so only an award's still waits."""
    claims, entries = (
        apps.get_model("claims", "Claim").objects,
        apps.get_model("accounts", "AuditEntry").objects,
    )
    claims.update(first_approval=None)
    for dispute in apps.get_model("claims", "Dispute").objects.exclude(proposed_award=None):
        first = {"action": "award", "by": dispute.proposed_by, "reason": dispute.ruling}
        first |= {"amount": str(dispute.proposed_award), "figures": dispute.ruling_file.sha256}
        claims.filter(pk=dispute.claim_id).update(first_approval=first)
    for claim_id in claims.exclude(awards=None).values_list("pk", flat=True):
        own = entries.filter(subject=f"claim:{claim_id}").order_by("pk")
        if decision := own.filter(action__in=["approve", "award"]).first():
            before = own.filter(pk__lt=decision.pk, action__in=["endorse", "submit", "dispute"]).last()
            names = [before.actor] if before and before.action == "endorse" else []
            claims.filter(pk=claim_id).update(approvers=list(dict.fromkeys([*names, decision.actor])))


def drop_copies_of_documents(apps, _):
    """A statement's documents count for its claims without rows of their own."""
    documents, versions = (
        apps.get_model("claims", name).objects for name in ("Document", "StatementVersion")
    )
    documents.exclude(source=None).delete()
    for report in documents.filter(kind__startswith="fuel_report").select_related("claim"):
        claim, units = report.claim, set(report.claim.units.split(", "))
        stood = versions.filter(
            statement__participant=claim.participant_id,
            statement__period=claim.period,
            saved_at__lte=report.received_at,
        )
        latest = {own.statement_id: own for own in stood.order_by("number")}
        if len(serving := [own for own in latest.values() if units.intersection(own.units)]) == 1:
            documents.filter(pk=report.pk).update(certifies=serving[0])


def drop_old_jobs(apps, _):
    """The claims' own rows show this work as pending."""
    kinds = ["compare", "compare_claim", "queue_calculations", "link_documents"]
    apps.get_model("core", "Job").objects.filter(kind__in=kinds).delete()


STEPS = (
    convert_valuations,
    flag_claims_to_ask,
    convert_approvers,
    drop_copies_of_documents,
    drop_old_jobs,
)


class Migration(migrations.Migration):
    dependencies = [("claims", "0018_two_approvers_and_differences")]

    operations = [migrations.RunPython(step) for step in STEPS]

"""Convert stored billing: schedules by instalment, collections by award, and each statement's payee."""

from collections import Counter, defaultdict
from decimal import Decimal

from django.db import migrations
from django.db.models import OuterRef, Q, Subquery


def number(first_period, period):
    """Give the number of the instalment that falls in a period."""
    (first_year, first_month), (year, month) = (map(int, one.split("-")) for one in (first_period, period))
    return (year - first_year) * 12 + month - first_month + 1


def schedules(apps, _):
    last = max(apps.get_model("billing", "Run").objects.values_list("period", flat=True), default="")
    for recovery in apps.get_model("billing", "Recovery").objects.all():
        first = recovery.first_period
        recovery.instalments = number(first, recovery.last_period)
        recovery.issued = min(number(first, last), recovery.instalments)
        recovery.save()
        for portion in recovery.portions.all():
            portion.ahead = {number(first, period): own for period, own in portion.billed.items() if period > last}
            portion.billed = {period: own for period, own in portion.billed.items() if period <= last}
            portion.save()
            for amendment in apps.get_model("billing", "Amendment").objects.filter(award=portion.award_id):
                by_period = amendment.lowered_instalments.items()
                amendment.lowered_instalments = {number(first, period): own for period, own in by_period}
                amendment.save()


def kinds(apps, _):
    lines = apps.get_model("billing", "Line").objects
    lines.filter(shares=[]).update(kind="moved")
    lines.filter(amount__lt=0, reverses=None).update(kind="credit")
    apps.get_model("billing", "Allocation").objects.filter(cancels=True).update(kind="cancelled")
    statement = apps.get_model("billing", "Statement").objects.filter(pk=OuterRef("statement"))
    apps.get_model("billing", "Payment").objects.update(member=Subquery(statement.values("member")))


def collections(apps, _):
    """Sum the allocations by award. One that a crash left without its advice waits for a payout."""
    progress = apps.get_model("core", "Option").objects.filter(name="billing_to_pass_on").first()
    awards = defaultdict(list)
    for recovery, award in apps.get_model("billing", "Portion").objects.order_by("award").values_list("recovery", "award"):
        awards[recovery].append(award)
    rows = apps.get_model("billing", "Allocation").objects.order_by("pk").values_list(
        *("pk", "kind", "parts", "payment", "line__recovery", "line__recovery__participant", "line__statement__run"),
        *("payment__reversed_at", "line__statement__issued_at", "payment__recorded_at", "credit_note__issued_at"),
    )
    sums = defaultdict(Counter)
    for pk, kind, parts, payment, recovery, claimant, period, reversed_at, *began in rows.iterator():
        at = reversed_at if reversed_at and sum(parts) < 0 else max(filter(None, began))
        advised = not progress or pk <= progress.value["after"] or claimant in progress.value["done"]
        for award, part in zip(awards[recovery], parts):
            if part:
                sums[award, period, payment, at, advised, part > 0][kind] += part
    Collection = apps.get_model("billing", "Collection")
    Collection.objects.bulk_create(
        Collection(
            award_id=award,
            run_id=period,
            payment_id=payment,
            at=at,
            advised=advised,
            **{kind: Decimal(centavos).scaleb(-2) for kind, centavos in own.items()},
        )
        for (award, period, payment, at, advised, _), own in sums.items()
    )


def unfinished(apps, _):
    """Leave what a crash left to split for `billing.apps.finish_stored_acts`, which needs today's code."""
    options, jobs = apps.get_model("core", "Option").objects, apps.get_model("core", "Job").objects
    payments = apps.get_model("billing", "Payment").objects.filter(earmarks__isnull=False).order_by("pk")
    earmarks = [[payment.pk, *earmark] for payment in payments for earmark in payment.earmarks]
    interrupted, _ = options.filter(name="billing_to_pass_on").delete()
    if earmarks or interrupted or jobs.filter(~Q(state="done"), kind="allocate").exists():
        options.create(name="billing_unfinished", value=earmarks)
    jobs.filter(kind="allocate").delete()


def statements(apps, _):
    """Take each statement's payee from the audit trail, and unmark mail that no server sent."""
    rows, trail = apps.get_model("billing", "Statement").objects, apps.get_model("accounts", "AuditEntry").objects
    for entry in trail.filter(subject="market_operator", action="change").order_by("pk"):
        if "after" in entry.data:
            rows.filter(Q(issued_at__gte=entry.at) | Q(operator={})).update(operator=entry.data["after"])
    unsent = trail.filter(subject__startswith="statement:", action="mail", text__startswith="No mail server is set")
    for subject in unsent.values_list("subject", flat=True):
        rows.filter(pk=subject.partition(":")[2]).update(to_mail=True, mailed_to=[])


class Migration(migrations.Migration):
    dependencies = [("billing", "0004_accounts_and_payouts"), ("core", "0004_jobs_by_celery")]
    operations = [migrations.RunPython(step) for step in (schedules, kinds, collections, unfinished, statements)]

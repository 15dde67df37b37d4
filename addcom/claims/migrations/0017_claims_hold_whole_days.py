"""Stored claims meet the rule that a claim holds whole days.

A claim that was decided on part of a day is marked, so that it never gains the rest by itself. An undecided
one gains it when the changes noted here are followed, which also writes that into its history.
"""

from collections import defaultdict

from django.db import migrations
from django.db.models import Max, Min

UNDECIDED = ["filed", "under_review"]


def finish_recounts(apps, _):
    """Rows that a waiting job had yet to count are found afresh."""
    Entitlement, Change = apps.get_model("claims", "Entitlement"), apps.get_model("claims", "Change")
    recounts = apps.get_model("core", "Job").objects.filter(kind="recount")
    for job in recounts.exclude(state="done"):
        units, first, last = (job.arguments[name] for name in ("units", "first_day", "last_day"))
        Entitlement._base_manager.filter(unit__in=units, day__range=(first, last)).delete()
        Change.objects.create(table="events", first=first, last=last)
    recounts.delete()


def mark_parts_of_days(apps, _):
    Claim, Span = apps.get_model("claims", "Claim"), apps.get_model("claims", "Span")
    unclaimed = apps.get_model("claims", "Entitlement")._base_manager.filter(doubt="", unclaimed_count__gt=0)
    left_over = set(unclaimed.values_list("unit", "day", "condition"))
    claims_of = defaultdict(set)
    spans = Span.objects.filter(held=True).order_by()
    for claim_id, *day in spans.values_list("claim", "unit", "day", "claim__condition").distinct():
        claims_of[tuple(day)].add(claim_id)
    partial = {pk for day, ids in claims_of.items() if day in left_over or len(ids) > 1 for pk in ids}
    Claim.objects.filter(pk__in=partial).exclude(state__in=UNDECIDED).update(whole_days=False)


def note_undecided_days(apps, _):
    spans = apps.get_model("claims", "Span").objects.filter(claim__state__in=UNDECIDED).order_by()
    for _, first, last in spans.values_list("claim__period").annotate(Min("day"), Max("day")):
        apps.get_model("claims", "Change").objects.create(table="events", first=first, last=last)


class Migration(migrations.Migration):
    dependencies = [("claims", "0016_standing_orders"), ("core", "0004_jobs_by_celery")]

    operations = [
        migrations.RunPython(mark_parts_of_days),
        migrations.RunPython(finish_recounts),
        migrations.RunPython(note_undecided_days),
    ]

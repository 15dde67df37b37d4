"""Each user's running deadlines, and the warnings before them."""

from collections.abc import Iterator

from django.db.models import Q, Sum
from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Discrepancy, State
from addcom.claims.rules.deadlines import parameter_for, warning_stage
from addcom.claims.services.entitlements import finding
from addcom.core import clock, hooks
from addcom.core.db import writing
from addcom.core.hooks import Due
from addcom.core.manila import long_date
from addcom.core.words import counted
from addcom.market import current
from addcom.market.rules.parameters import PARAMETERS


def _filing_deadlines(user: User) -> Iterator[Due]:
    rows = finding.unclaimed(user).filter(file_by__gte=clock.today())
    groups = rows.values("condition", "counted_from", "file_by", "is_open").annotate(
        count=Sum("unclaimed_count")
    )
    for group in groups.order_by("file_by", "condition"):
        condition, start, last_day = group["condition"], group["counted_from"], group["file_by"]
        parameter = PARAMETERS[parameter_for("filing", condition)]
        caution = " The event is still open, so this is the earliest that it could be." * group["is_open"]
        yield Due(
            f"filing:{user.organisation_id}:{condition}:{start}:{int(group['is_open'])}",
            last_day,
            f"File for {counted(group['count'], 'interval')} under {condition}",
            f"Counted from {long_date(start)}. What is not filed in time is waived "
            f"({parameter.clause}).{caution}",
            f"{reverse('entitlements')}?condition={condition}&file_by={last_day}",
            a_year_long=parameter.unit == "year",
        )


def deadlines(user: User) -> Iterator[Due]:
    claims = Claim.objects.visible_to(user).filter(due__gte=clock.today())
    if user.role == Role.PARTICIPANT:
        yield from _filing_deadlines(user)
        for claim in claims.filter(state=State.FILED):
            assert claim.due is not None
            detail = "Without its documents and costs by then, the claim lapses (BSM 10.2.2)."
            yield Due(
                f"documents:{claim.pk}", claim.due, f"Complete {claim}", detail, claim.get_absolute_url()
            )
        return
    if user.role == Role.STAFF:
        claims = claims.filter(Q(holder=user) | Q(holder=None) | Q(holder__is_active=False))
        for report in Discrepancy.objects.filter(status=Discrepancy.Status.REPORTED):
            detail = "If it is not reconciled by then, the generator may dispute it."
            yield Due(
                f"reconcile:{report.pk}",
                report.reconcile_due,
                f"Reconcile {report}",
                detail,
                report.get_absolute_url(),
            )
    for claim in claims.filter(state=State.UNDER_REVIEW):
        assert claim.due is not None
        detail = "Without a decision by then, the claim is deemed disapproved (BSM 10.2.4)."
        yield Due(f"decision:{claim.pk}", claim.due, f"Decide {claim}", detail, claim.get_absolute_url())


def remind() -> None:
    """Warn of every app's deadlines. A deadline that moves is warned of afresh."""
    calendar, today = current.rulebook().calendar, clock.today()
    for user in User.objects.filter(is_active=True):
        dues = hooks.DEADLINES.collect(user)
        stages = [(due, warning_stage(calendar, today, due.day, due.a_year_long)) for due in dues]
        warnings = {f"due:{due.key}:{due.day}:{stage}": due for due, stage in stages if stage}
        for key in warnings.keys() - set(user.notices.filter(key__in=warnings).values_list("key", flat=True)):
            due = warnings[key]
            with writing():
                notices.notify([user], key, f"{due.title} by {long_date(due.day)}", due.detail, due.url)

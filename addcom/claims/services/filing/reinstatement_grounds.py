"""The grounds for reinstating a claim: a deadline moved, ended in an outage, or passed for lack of data."""

from collections import defaultdict
from datetime import date

from django.urls import reverse

from addcom.accounts import notices
from addcom.claims.models import Claim, Span, State
from addcom.claims.models.claim import CAN_COUNT, SpanQuerySet
from addcom.claims.services.costs.support import Support
from addcom.core import clock, outages
from addcom.core.manila import day_of, long_date, long_time
from addcom.core.models import Outage
from addcom.core.words import counted
from addcom.market import current

PAST_SAVING = (State.WITHDRAWN, State.DISPUTED, State.DISMISSED)


def _waived(claim: Claim) -> SpanQuerySet:
    return claim.spans.filter(status=Span.Status.WAIVED, held=False)


def _now_in_time(claim: Claim) -> SpanQuerySet:
    return _waived(claim).exclude(file_by__lt=day_of(claim.timely_at))


def _lost_to_an_outage(claim: Claim) -> dict[Outage, SpanQuerySet]:
    """Find the waived intervals whose filing deadline ended while Addcom could not take a filing."""
    late = _waived(claim).filter(file_by__lt=day_of(claim.timely_at))
    days: dict[Outage, list[date]] = defaultdict(list)
    for day in late.order_by("file_by").values_list("file_by", flat=True).distinct():
        if day and (outage := outages.covering(day)):
            days[outage].append(day)
    return {outage: late.filter(file_by__in=own) for outage, own in days.items()}


def saved_spans(claim: Claim) -> list[Span]:
    """List the waived spans that a moved deadline or an outage saves."""
    return [span for spans in (_now_in_time(claim), *_lost_to_an_outage(claim).values()) for span in spans]


def _lacked_data(claim: Claim) -> bool:
    """Say whether the claim could not have been approved whole when its decision period ended."""
    frozen = claim.calculation
    if frozen is None or frozen.missing:
        return True
    could_count = claim.spans.filter(status__in=CAN_COUNT)
    return could_count.size() > frozen.counted


def _expired_on(claim: Claim) -> date:
    assert claim.decided_at is not None
    return day_of(claim.decided_at)


def _decision_ground(claim: Claim) -> str:
    assert claim.decision_due is not None
    if claim.decision_due > _expired_on(claim):
        return f"Its decision deadline has moved to {long_date(claim.decision_due)}."
    if outage := outages.covering(claim.decision_due):
        return f"Its decision period ended during the {outage}."
    return (
        "It lacked the Market Operator's data when its decision period ended." if _lacked_data(claim) else ""
    )


def _documents_ground(claim: Claim) -> str:
    book, last_day = current.rulebook(), claim.documents_due
    if last_day >= clock.today() or not Support(claim, book).lacking:
        return f"Its document deadline has moved to {long_date(last_day)}."
    if outage := outages.covering(last_day):
        return f"Its document period ended during the {outage}."
    proper = claim.deadline("documents", book).last_day
    if claim.extended_from and _expired_on(claim) < proper:
        return f"After the operator's delay it had until {long_date(proper)}, but it lapsed before that."
    return ""


def period_ground(claim: Claim) -> str:
    """Say why a lapsed or deemed disapproved claim can go on. Empty if it cannot."""
    if claim.state == State.DEEMED_DISAPPROVED:
        return _decision_ground(claim)
    return _documents_ground(claim) if claim.state == State.LAPSED else ""


def ground(claim: Claim) -> str:
    """Say why the claim, or some of its intervals, can be reinstated. Empty if the rules do not allow it."""
    if claim.state in PAST_SAVING:
        return ""
    grounds = [period_ground(claim)]
    if size := _now_in_time(claim).size():
        count = counted(size, "waived interval")
        grounds.append(f"The filing deadline has moved: {count} would have been in time.")
    for outage, spans in _lost_to_an_outage(claim).items():
        count = counted(spans.size(), "waived interval")
        grounds.append(
            f"The filing deadline of {count} ended during the {outage}. "
            f"The claim was received on {long_time(claim.received_at)}."
        )
    return " ".join(filter(None, grounds))


def why_not(claim: Claim) -> str:
    """Say why a claim with no `ground` cannot be reinstated."""
    if claim.state == State.LAPSED and claim.documents_due > _expired_on(claim):
        return (
            f"{claim} can no longer be reinstated. Its document deadline moved to "
            f"{long_date(claim.documents_due)}, but that day has passed too, and it still lacks documents or "
            "costs. The claimant can dispute the lapse."
        )
    if claim.state in PAST_SAVING:
        return f"{claim} cannot be reinstated: it is {claim.state_name.lower()}."
    return (
        f"{claim} cannot be reinstated: no deadline has moved in a way that would have saved it, none ended "
        "during an outage, and no decision was missed for lack of data."
    )


def tell_if_saved(claim: Claim) -> None:
    if why := ground(claim):
        key, title = f"saved:{claim.pk}:{claim.version}", f"{claim} can be reinstated"
        notices.notify(
            notices.administrators(), key, title, why, reverse("claim_action", args=[claim.pk, "reinstate"])
        )

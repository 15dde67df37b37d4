"""Reinstating what expired under a deadline that has since moved, or during an outage."""

from collections import defaultdict

from django.db.models import QuerySet
from django.urls import reverse

from addcom.accounts import notices
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Span, State
from addcom.claims.rules.shares import Metering
from addcom.claims.services.calculation import valuing
from addcom.claims.services.costs import serving
from addcom.claims.services.filing import claim_spans, completeness, hierarchy, splitting
from addcom.claims.services.workflow import guard
from addcom.claims.services.workflow.performers import performs
from addcom.core import clock, outages
from addcom.core.db import writing
from addcom.core.errors import Refusal
from addcom.core.manila import day_of, last_moment, long_date, long_time
from addcom.core.models import Outage
from addcom.core.words import checked_text, counted
from addcom.market import current

PAST_SAVING = (State.WITHDRAWN, State.DISPUTED, State.DISMISSED)


def _waived(claim: Claim) -> QuerySet[Span]:
    return claim.spans.filter(status=Span.Status.WAIVED, held=False)


def _saved_spans(claim: Claim) -> list[Span]:
    """The waived intervals that a moved deadline would have saved."""
    return list(_waived(claim).exclude(file_by__lt=day_of(claim.timely_at)))


def _lost_to_an_outage(claim: Claim) -> dict[Outage, list[Span]]:
    """The waived intervals whose filing deadline ended while Addcom could not take a filing."""
    spans = list(_waived(claim).filter(file_by__lt=day_of(claim.timely_at)))
    covering = {day: outages.covering(day) for day in {span.file_by for span in spans} if day}
    found: dict[Outage, list[Span]] = defaultdict(list)
    for span in spans:
        outage = covering[span.file_by] if span.file_by else None
        if outage:
            found[outage].append(span)
    return found


def _period_reopened(claim: Claim) -> str:
    today, book = clock.today(), current.rulebook()
    last_day = {State.LAPSED: claim.documents_due, State.DEEMED_DISAPPROVED: claim.decision_due}.get(
        claim.state
    )
    if last_day is None:
        return ""
    step = "document" if claim.state == State.LAPSED else "decision"
    if last_day >= today or (claim.state == State.LAPSED and not completeness.lacking(claim, book)):
        return f"Its {step} deadline has moved to {long_date(last_day)}."
    if outage := outages.covering(last_day):
        return f"Its {step} period ended during the {outage}."
    if claim.state == State.LAPSED and claim.extended_from and claim.decided_at:
        proper = claim.deadline("documents", book).last_day
        if day_of(claim.decided_at) < proper:
            return f"After the operator's delay it had until {long_date(proper)}, but it lapsed before that."
    return ""


def ground(claim: Claim) -> str:
    """Why the claim, or some of its intervals, can be reinstated. Empty if the rules do not allow it."""
    if why := _period_reopened(claim):
        return why
    if claim.state in PAST_SAVING:
        return ""
    grounds = []
    if spans := _saved_spans(claim):
        count = counted(sum(span.size for span in spans), "waived interval")
        grounds.append(f"The filing deadline has moved: {count} would have been in time.")
    for outage, spans in _lost_to_an_outage(claim).items():
        count = counted(sum(span.size for span in spans), "waived interval")
        grounds.append(
            f"The filing deadline of {count} ended during the {outage}. "
            f"The claim was received on {long_time(claim.received_at)}."
        )
    return " ".join(grounds)


def tell_if_saved(claim: Claim) -> None:
    if why := ground(claim):
        key, title = f"saved:{claim.pk}:{claim.version}", f"{claim} can be reinstated"
        notices.notify(
            notices.administrators(), key, title, why, reverse("claim_action", args=[claim.pk, "reinstate"])
        )


@writing()
def update_waived_deadlines(claim_id: int) -> None:
    """An event that turns out to have ended later moves the deadline of intervals already waived."""
    found = Claim.objects.get(pk=claim_id)
    moved = []
    for span in _waived(found):
        placed = hierarchy.resolve_hierarchy(
            found.participant_id, hierarchy.runs_claimed_in(found, [span]), found.timely_at
        )
        dates = {(piece.counted_from, piece.file_by) for piece in placed.get(found.condition, [])}
        if len(placed) == len(dates) == 1 and dates != {(span.counted_from, span.file_by)}:
            [(span.counted_from, span.file_by)] = dates
            span.save()
            moved.append(span)
    if moved:
        with guard.lock_claim(claim_id, None) as claim:
            count = counted(sum(span.size for span in moved), "waived interval")
            guard.tell_claimant(
                claim, None, "deadline", f"New data has moved the filing deadline of {count}."
            )
        tell_if_saved(claim)


def _restore(claim: Claim, saved: list[Span], metering: Metering) -> int:
    """Into the claim itself if it is undecided, else into a new one: a decided claim does not change.

    Returns the id of the claim that now has them.
    """
    hierarchy.require_free(claim.participant_id, saved)
    deadlines = [last_moment(span.file_by) for span in saved if span.file_by]
    if deadlines and min(deadlines) < claim.timely_at:
        claim.excused_at = min(deadlines)
    claim_spans.replace_spans(claim, saved, [])
    for span in saved:
        span.status, span.held, span.reason = Span.Status.UNCONFIRMED, True, ""
    if claim.undecided:
        claim_spans.replace_spans(claim, [], saved)
        return claim.pk
    why = "they were reinstated."
    return splitting.split_claim(
        claim, claim.condition, saved, 0, why, metering=metering, needed_before=None
    ).pk


def _reopen(claim: Claim, why: str) -> str:
    claim.decided_at, claim.opened_at = None, clock.now()
    completeness.extend_for_delay(claim)
    serving.link_documents(claim)
    if claim.state == State.FILED:
        claim.statement_versions.clear()
        claim.submitted_at = claim.decision_due = None
        return f"Reinstated. {why} Documents are due by {long_date(claim.documents_due)}."
    if claim.decision_due and claim.decision_due < clock.today():
        return f"Reinstated. {why} {completeness.start_review(claim, clock.now())}"
    return f"Reinstated. {why}"


@performs("reinstate", notes=lambda claim, user: [ground(claim)])
def reinstate(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    reason = checked_text(reason, needed="Give a reason.")
    seen = Claim.objects.get(pk=claim_id)
    metering = valuing.metering_of_totals(seen) if _waived(seen).exists() and not seen.undecided else {}
    with writing():
        found = Claim.objects.get(pk=claim_id)
        why = ground(found)
        if not why:
            raise Refusal(
                f"{found} cannot be reinstated: no deadline has moved in a way that would have saved it, "
                "and none ended during an outage."
            )
        saved = _saved_spans(found) + [span for spans in _lost_to_an_outage(found).values() for span in spans]
        holder = claim_id
        if found.state == State.WAIVED or _period_reopened(found):
            name = "resume_review" if found.state == State.DEEMED_DISAPPROVED else "reinstate"
            with guard.acting(name, user, claim_id, reason, version) as act:
                if saved:
                    _restore(act.claim, saved, metering)
                act.text = _reopen(act.claim, why)
                act.claim.inputs_version += 1
        else:
            with guard.lock_claim(claim_id, user, Role.ADMIN, version=version) as claim:
                holder = _restore(claim, saved, metering)
                if claim.undecided:
                    completeness.extend_for_delay(claim)
                guard.tell_claimant(claim, user, "reinstate", f"Reinstated the intervals. {why}", reason)
        if saved:
            splitting.return_if_incomplete(Claim.objects.get(pk=holder), "With the reinstated intervals")
    splitting.apply_new_data(holder)
    return Claim.objects.get(pk=claim_id)

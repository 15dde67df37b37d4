"""From submission to a decision (BSM 10.2.3, 10.2.4)."""

from collections import defaultdict
from copy import copy
from datetime import datetime
from decimal import Decimal

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Award, Change, Claim, Span, State
from addcom.claims.services.calculation import figures
from addcom.claims.services.deadlines import expiry
from addcom.claims.services.entitlements import finding, new_data
from addcom.claims.services.entitlements.ownership import Units
from addcom.claims.services.exports import claim_notices
from addcom.claims.services.filing import claim_spans, completeness, splitting
from addcom.claims.services.workflow import guard
from addcom.core import clock
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.manila import day_of, long_date
from addcom.core.models import Option
from addcom.core.numbers import peso
from addcom.core.words import checked_text, counted
from addcom.market import current
from addcom.market.rules import runs
from addcom.market.rules.intervals import describe
from addcom.market.rules.runs import Run

SECOND_APPROVAL = "second_approval_above"


def submit(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    now = clock.now()

    def effect(claim: Claim) -> str:
        if lacking := completeness.lacking(claim, current.rulebook(), codes=True):
            raise Refusal(f"{claim} cannot be submitted yet. It lacks: {'; '.join(lacking)}.")
        started = completeness.start_review(claim, now)
        return f"Submitted. {started} {completeness.unconfirmed_warning(claim)}".strip()

    return expiry.act(claim_id, "submit", user, effect, reason, version, now)


def send_back(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    now = clock.now()

    def effect(claim: Claim) -> str:
        if day_of(now) > claim.documents_due:
            ended = long_date(claim.documents_due)
            raise Refusal(f"{claim} can no longer be returned: its document period ended on {ended}.")
        return completeness.stop_review(claim, "Returned as incomplete.")

    return expiry.act(claim_id, "send_back", user, effect, reason, version, now)


def withdraw(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    def effect(claim: Claim) -> str:
        claim.spans.update(held=False)
        finding.recount(claim.spans.all())
        return "Withdrawn. Its intervals can be claimed again until their filing deadline."

    return expiry.act(claim_id, "withdraw", user, effect, reason, version, clock.now())


def disapprove(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    now = clock.now()

    def effect(claim: Claim) -> str:
        claim.decided_at = now
        claim_notices.notify_decision(claim, user, checked_text(reason))
        return "Disapproved."

    figures.calculate(claim_id)  # The notice shows what was at stake.
    return expiry.act(claim_id, "disapprove", user, effect, reason, version, now)


def strike(user: User, claim_id: int, unit: str, run: Run, reason: str, version: int | None = None) -> Claim:
    """Leave intervals out of the calculation. They stay in the claim, where they can be disputed."""
    now = clock.now()
    expiry.catch_up(claim_id, now)
    with guard.lock_claim(claim_id, user, Role.STAFF, version=version, now=now) as claim:
        guard.require_state(claim, State.UNDER_REVIEW, "An interval can be struck only during the review.")
        reason = checked_text(reason, needed="Give a reason for striking the intervals.")
        spans = claim.spans.filter(unit=unit, status__in=splitting.OPEN_TO_CHANGE)
        old = list(spans.filter(first__lte=run[1], last__gte=run[0])) if run[0] <= run[1] else []
        if not old:
            raise Invalid(f"{claim} has no interval of {unit} left to strike in {describe(*run)}.")
        new, count = [], 0
        for span in old:
            for part in runs.subtract([span.run], [run]) + runs.intersect([span.run], [run]):
                new.append(piece := copy(span))
                piece.first, piece.last = part
                if run[0] <= piece.first <= run[1]:
                    piece.status, piece.reason, count = Span.Status.STRUCK, reason, count + piece.size
        claim_spans.replace_spans(claim, old, new)
        text = f"Struck {counted(count, 'interval')} of {unit} in {describe(*run)}."
        guard.tell_claimant(claim, user, "strike", text, reason)
    return claim


def regions_of(spans: list[Span]) -> dict[str, list[Run]]:
    """The distinct (region, interval) pairs, whose consumption shares the amount."""
    units = Units(span.unit for span in spans)
    found: dict[str, list[Run]] = defaultdict(list)
    for span in spans:
        if not (region := units.on(span.unit, span.day).region):
            raise Refusal(f"The region of {span.unit} is not known. Load a Units file that gives it.")
        found[region].append(span.run)
    return {region: runs.merge(own) for region, own in found.items()}


def why_not_approvable(claim: Claim) -> str:
    if claim.stale or claim.calculation is None:
        return "Its quantity is still being calculated."
    if not claim.calculation.counted:
        return "No interval counts: each is unconfirmed, struck or waived."
    if claim.calculation.missing:
        return " ".join(["The calculation is incomplete.", *claim.calculation.missing[:10]])
    return "Its figures are too large to be real. Check the files." if claim.amount is None else ""


def second_approval_limit() -> Decimal | None:
    limit = Option.get(SECOND_APPROVAL)
    return None if limit is None else Decimal(limit)


@writing()
def set_second_approval_limit(user: User, limit: Decimal | None) -> None:
    require(user, Role.ADMIN)
    Option.put(SECOND_APPROVAL, None if limit is None else str(limit))
    text = "One approver is enough" if limit is None else f"A second approver is needed above {peso(limit)}"
    audit.record(user, "rules", "second_approval", f"{text}.")


def endorser(claim: Claim) -> str:
    """Who gave a first approval to the figures as they now stand, if anyone."""
    given = claim.endorsement or {}
    return given["by"] if given.get("figures") == [claim.calculation_id, str(claim.amount)] else ""


def _awaits_another(claim: Claim, user: User) -> bool:
    limit = second_approval_limit()
    above = limit is not None and claim.amount is not None and claim.amount > limit
    return claim.state == State.UNDER_REVIEW and above and endorser(claim) in ("", user.username)


def _endorse(user: User, claim_id: int, reason: str, version: int | None, now: datetime) -> Claim:
    with guard.lock_claim(claim_id, user, Role.STAFF, version=version, now=now) as claim:
        if endorser(claim):
            raise Refusal(f"You have approved {claim} already. Another member of staff must approve it too.")
        claim.endorsement = {"by": user.username, "figures": [claim.calculation_id, str(claim.amount)]}
        text = f"First approval, of {peso(claim.amount)}. A second approver must agree."
        entry = audit.record(user, claim, "endorse", text, reason=checked_text(reason), internal=True)
        others = notices.staff().exclude(pk=user.pk)
        notices.notify(
            others, f"entry:{entry.pk}", f"{claim} needs a second approver", text, claim.get_absolute_url()
        )
    return claim


def approve(user: User, claim_id: int, reason: str = "", version: int | None = None) -> Claim:
    """Approve on the latest data, and freeze the calculation with its inputs."""
    now = clock.now()
    require(user, Role.STAFF)

    def effect(claim: Claim) -> str:
        if why := why_not_approvable(claim):
            raise Refusal(f"{claim} cannot be approved. {why}")
        claim.decided_at = now
        text = f"Approved {peso(claim.amount)} for {claim.quantity_mwh:,} MWh."
        if waiting := list(claim.spans.filter(status=Span.Status.UNCONFIRMED)):
            total = claim.intervals
            claim_spans.replace_spans(claim, waiting, [])
            target = splitting.split_claim(
                claim, claim.condition, waiting, total, "no file had confirmed them."
            )
            text += f" {claim_spans.describe_spans(waiting)} moved to {target}."
        Award.objects.create(
            claim=claim,
            amount=claim.amount,
            approved_at=now,
            regions=regions_of(list(claim.spans.filter(status=Span.Status.CONFIRMED))),
            calculation=claim.calculation,
            costs=claim.allowed_total,
        )
        claim_notices.notify_decision(claim, user, checked_text(reason))
        return text

    expiry.catch_up(claim_id, now)
    while True:
        new_data.refresh()
        figures.calculate(claim_id)
        with writing():
            claim = Claim.objects.get(pk=claim_id)
            if claim.stale or Change.objects.exists():
                continue
            if _awaits_another(claim, user):
                return _endorse(user, claim_id, reason, version, now)
            return guard.transition(
                claim_id, "approve", user, effect, reason=reason, version=version, now=now
            )

"""What Addcom points out to a reviewer. A finding decides nothing and changes no figure."""

from collections.abc import Iterator
from dataclasses import dataclass

from django.urls import reverse
from django.utils.http import urlencode

from addcom.accounts import audit
from addcom.accounts.models import User
from addcom.claims.models import Claim, Valuation
from addcom.claims.models.stored import from_json, to_json
from addcom.claims.rules.amount import Working
from addcom.claims.rules.costs import POOLED
from addcom.claims.services.calculation import valuing
from addcom.core.manila import long_date
from addcom.core.numbers import peso
from addcom.core.words import counted


@dataclass(frozen=True)
class Finding:
    kind: str
    text: str
    url: str = ""  # Of the evidence.
    operator_only: bool = False  # It rests on another participant's data.
    remedy_url: str = ""  # Where staff can act on it.


def _pooled_costs(claim: Claim, working: Working) -> Iterator[Finding]:
    for own in working.units:
        days = len({day.day for day in own.days})
        if own.source == POOLED and (len(own.units) > 1 or days > 1):
            text = (
                f"Four totals of {peso(sum(own.claimed.values()))} cover {counted(len(own.units), 'unit')} "
                f"and {counted(days, 'trading day')}, so one's gain is netted against another's loss."
            )
            yield Finding("pooled_costs", text, f"{claim.get_absolute_url()}#costs")


def _left_out(claim: Claim, working: Working) -> Iterator[Finding]:
    for day in working.days:
        if left := day.surplus - day.set_off:
            text = (
                f"On {long_date(day.day)}, {day.unit} earned {peso(left)} more than its rate in other "
                f"{claim.condition} intervals, which this claim does not count."
            )
            remedy = (
                f"{reverse('claim_set_off', args=[claim.pk])}?{urlencode({'unit': day.unit, 'day': day.day})}"
            )
            yield Finding("left_out", text, f"{claim.get_absolute_url()}#spans", remedy_url=remedy)


def _open_now(claim: Claim) -> list[Finding]:
    working = valuing.working_of(claim)
    return [*_pooled_costs(claim, working), *_left_out(claim, working)] if working else []


def findings_for(claim: Claim, viewer: User) -> list[Finding]:
    """Those of an undecided claim as they stand; of an approved one, those open at its approval."""
    if claim.undecided:
        found = _open_now(claim)
    else:
        recorded = claim.valuations.filter(findings__isnull=False).values_list("findings", flat=True).first()
        found = from_json(list[Finding], recorded or [])
    return [finding for finding in found if viewer.is_operator or not finding.operator_only]


def record(claim: Claim, user: User, open_findings: list[Finding]) -> None:
    """Note which were open at the approval. The caller holds the lock."""
    Valuation.objects.filter(pk=claim.valuation_id).update(findings=to_json(list[Finding], open_findings))
    if open_findings:
        text = f"Approved with {counted(len(open_findings), 'finding')} open. "
        text += " ".join(finding.text for finding in open_findings)
        kinds = [finding.kind for finding in open_findings]
        audit.record(user, claim, "findings", text, data={"findings": kinds}, internal=True)

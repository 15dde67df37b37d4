"""What Addcom points out to a reviewer. A finding decides nothing and changes no figure."""

from dataclasses import dataclass

from addcom.accounts import audit
from addcom.accounts.models import User
from addcom.claims.models import Claim, State, Valuation
from addcom.claims.models.stored import from_json, to_json
from addcom.claims.rules.findings import HEADINGS, Finding
from addcom.claims.services.costs.findings import amounts, rates, reuse, stocks
from addcom.claims.services.costs.findings.case import Case
from addcom.core.errors import Unavailable
from addcom.core.words import counted

__all__ = ["Finding", "Review", "findings_for", "record", "review"]

CHECKS = [
    amounts.pooled_costs,
    amounts.left_out,
    reuse.reused_documents,
    reuse.reused_invoices,
    stocks.stock_mismatches,
    stocks.understated_energy,
    rates.unusual_rates,
]


@dataclass(frozen=True)
class Review:
    findings: list[Finding]
    complete: bool = True  # False if a check lacked the figures, or could not read the market's data.
    at_approval: bool = False  # They are the record of an approval, not how things stand today.

    @property
    def leading(self) -> list[Finding]:
        """The first of each kind, so that many of one kind bury no other."""
        firsts = {finding.kind: finding for finding in reversed(self.findings)}
        return [finding for finding in self.findings if firsts[finding.kind] is finding]

    @property
    def further(self) -> list[Finding]:
        leading = self.leading
        return [finding for finding in self.findings if finding not in leading]


def _as_it_stands(claim: Claim) -> Review:
    case, found = Case(claim), []
    complete = not claim.stale
    for check in CHECKS:
        try:
            for finding in check(case):
                found.append(finding)
        except Unavailable:
            complete = False
    return Review(sorted(found, key=lambda finding: list(HEADINGS).index(finding.kind)), complete)


def _for_the_operator(claim: Claim) -> Review:
    if claim.undecided:
        return _as_it_stands(claim)
    approved = claim.valuations.filter(findings__isnull=False).order_by("pk")
    recorded = approved.values_list("findings", flat=True).first()
    if recorded is not None:
        return Review(from_json(list[Finding], recorded), at_approval=True)
    if claim.state in (State.WITHDRAWN, State.WAIVED) or claim.awards.exists():
        return Review([], complete=False)
    return _as_it_stands(claim)  # It may yet be disputed or reinstated.


def review(claim: Claim, viewer: User) -> Review:
    """Of an approved claim, those open at its approval. A claimant sees none that rests on a rival's."""
    found = _for_the_operator(claim)
    shown = [finding for finding in found.findings if viewer.is_operator or not finding.operator_only]
    return Review(shown, found.complete, found.at_approval)


def findings_for(claim: Claim, viewer: User) -> list[Finding]:
    return review(claim, viewer).findings


def record(claim: Claim, user: User, open_findings: list[Finding], *, complete: bool = True) -> None:
    """Note which were open at the approval. The caller holds the lock."""
    assert claim.valuation_id is not None
    Valuation.objects.filter(pk=claim.valuation_id).update(findings=to_json(list[Finding], open_findings))
    if open_findings:
        texts = " ".join(finding.text for finding in open_findings)
        text = f"Approved with {counted(len(open_findings), 'finding')} open. {texts}"
        kinds = [finding.kind for finding in open_findings]
        audit.record(user, claim, "findings", text, data={"findings": kinds}, internal=True)
    if not complete:
        text = "Some checks for findings could not be made, because stored market data could not be read."
        audit.record(user, claim, "findings", text, internal=True)

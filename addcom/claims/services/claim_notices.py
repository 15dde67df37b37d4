"""The acknowledgement of a filing, and the notices of what is decided. Their words are fixed at the act."""

from dataclasses import asdict
from decimal import Decimal
from typing import Any

from celery import shared_task

from addcom.accounts.models import User
from addcom.claims.models import Adjustment, Claim, ClaimNotice, State
from addcom.claims.rules.amount import ZERO
from addcom.claims.rules.evidence import COSTS, DOCUMENT_KINDS, required_documents
from addcom.claims.services.calculation import breakdown, calculate
from addcom.claims.services.costs.support import Support
from addcom.core import clock, files, pdf
from addcom.core.db import lock, writing
from addcom.core.manila import long_date, long_time
from addcom.core.models import StoredFile
from addcom.core.numbers import peso
from addcom.core.words import listed
from addcom.market import current

MAX_SPANS_SHOWN = 400


def _record(claim: Claim, title: str, facts: list[tuple[str, str]], **sections: Any) -> ClaimNotice:
    shown = list(claim.spans.all()[:MAX_SPANS_SHOWN])
    content = {
        "reference": claim.reference,
        "facts": [
            ("Claimant", claim.participant.code),
            ("Condition", f"{claim.condition}: {claim.condition_name} (BSM 10.1.1 {claim.category})"),
            ("Billing period", claim.period),
            ("Received", f"{long_time(claim.received_at)}, Manila time"),
            *facts,
        ],
        "spans": [[s.unit, s.when, s.size, s.get_status_display(), s.reason] for s in shown],
        "more_spans": claim.spans.count() - len(shown) if len(shown) == MAX_SPANS_SHOWN else 0,
        **sections,
    }
    return ClaimNotice.objects.create(claim=claim, title=title, issued_at=clock.now(), content=content)


def _issue(claim: Claim, title: str, facts: list[tuple[str, str]], **sections: Any) -> None:
    print_paper.delay_on_commit(paper_id=_record(claim, title, facts, **sections).pk)


def acknowledge(claim: Claim) -> None:
    """It is printed at its first download: filings come in floods, and printing costs more than filing."""
    if claim.state == State.WAIVED:
        outcome = "Every interval was claimed after its filing deadline, so the claim is waived (BSM 10.2.1)."
        _record(claim, "Acknowledgement of filing", [], outcome=outcome, may_dispute=True)
        return
    if claim.state == State.NOT_CONFIRMED:
        outcome = "The Market Operator's files confirm none of its intervals, so the claim is closed."
        _record(claim, "Acknowledgement of filing", [], outcome=outcome, may_dispute=True)
        return
    needed = required_documents(claim.condition, claim.rules_day, current.rulebook())
    _record(
        claim,
        "Acknowledgement of filing",
        [("Documents and costs due", f"24:00 on {long_date(claim.documents_due)} (BSM 10.2.2)")],
        outcome="The Market Operator has received this claim for additional compensation.",
        needed=[DOCUMENT_KINDS[kind] for kind in needed],
    )


def _calculation(claim: Claim) -> dict[str, Any]:
    """Write the sections that show how the amount comes about."""
    frozen = claim.calculation if claim.amount is not None else None
    allowed = (claim.costs or {}) | claim.lowered
    rows = [
        (COSTS[cost], Decimal(value), Decimal(allowed[cost])) for cost, value in (claim.costs or {}).items()
    ]
    if rows:
        rows.append(("Total", sum((row[1] for row in rows), ZERO), sum((row[2] for row in rows), ZERO)))
    return {
        "costs": [[label, peso(claimed), peso(kept)] for label, claimed, kept in rows],
        "units": [asdict(unit) for unit in breakdown.by_unit(claim)] if frozen else [],
        "worksheet": frozen.file.sha256 if frozen else "",
    }


def _deductions(claim: Claim) -> list[str]:
    return [f"{found.text} {found.reason}" for found in breakdown.deductions(Support(claim))]


def notify_decision(claim: Claim, user: User | None, reason: str) -> None:
    approved = claim.state == State.APPROVED
    by = f", by {listed(claim.approvers) if approved else user}" if user else ""
    facts = [
        ("Complete documents received", long_time(claim.submitted_at) if claim.submitted_at else "—"),
        ("Decided", f"{long_time(claim.decided_at or clock.now())}{by} (BSM 10.2.4)"),
    ]
    amount = f": {peso(claim.amount)}" if approved else ""
    _issue(
        claim,
        "Notice of decision",
        facts,
        outcome=f"The claim is {claim.state_name.lower()}{amount}.",
        reasons=[text for text in (reason, *_deductions(claim)) if text],
        not_payable=not approved,
        documents=[[d.name, d.file.sha256] for d in Support(claim).documents if not d.why_unused],
        may_dispute=True,
        **_calculation(claim),
    )


def notify_adjustment(claim: Claim, adjustment: Adjustment, notes: list[str], billing: list[str]) -> None:
    by = listed(name for name in (adjustment.first_approver, adjustment.made_by) if name)
    change = adjustment.after - adjustment.before
    facts = [
        ("First decided", long_time(claim.decided_at) if claim.decided_at else "—"),
        ("Adjusted", f"{long_time(adjustment.made_at)}, by {by}"),
        ("Amount before", peso(adjustment.before)),
        ("Decrease" if change < 0 else "Increase", peso(abs(change))),
        ("Payable in all", peso(adjustment.after)),
    ]
    _issue(
        claim,
        "Notice of adjustment",
        facts,
        outcome=f"The claim is adjusted. {calculate.describe_change(adjustment.before, adjustment.after)}",
        reasons=[adjustment.reason, *notes, *_deductions(claim)],
        billing=billing,
        may_dispute=True,
        **_calculation(claim),
    )


def notify_ruling(
    claim: Claim, title: str, by: list[str], outcome: str, reason: str, billing: list[str]
) -> None:
    awarded = sum(claim.awards.values_list("amount", flat=True), ZERO)
    facts = [("Recorded", f"{long_time(clock.now())}, by {listed(by)}"), ("Payable in all", peso(awarded))]
    _issue(claim, title, facts, outcome=outcome, reasons=[reason], billing=billing)


def printed(paper_id: int) -> StoredFile:
    """Return a notice's PDF. It is made once, however many ask for it at a time."""
    with lock(f"paper:{paper_id}"):
        notice = ClaimNotice.objects.get(pk=paper_id)
        if notice.file is None:
            content = pdf.render("pdf/claim_paper.html", {"paper": notice, **notice.content})
            written = files.write("papers", content, ".pdf")
            with writing():
                notice.file = written.record()
                notice.save(update_fields=["file"])
    return notice.file


@shared_task(name="paper", title="Print a claim's PDF", bulk=True)
def print_paper(paper_id: int) -> None:
    """Print a notice. Without Pango it is printed at its first download, once Pango is there."""
    if pdf.available():
        printed(paper_id)

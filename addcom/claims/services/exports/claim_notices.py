"""The acknowledgement of a filing, and the notices of what is decided. Their words are fixed at the act."""

from dataclasses import asdict, dataclass
from decimal import Decimal
from typing import Any

from addcom.accounts.models import User
from addcom.claims.models import Adjustment, Claim, ClaimNotice, State
from addcom.claims.rules.amount import Working
from addcom.claims.rules.costs import Basis
from addcom.claims.rules.evidence import DOCUMENT_KINDS, required_documents
from addcom.claims.services.calculation import valuing, working
from addcom.core import clock, files, jobs, pdf
from addcom.core.db import write_if_free, writing
from addcom.core.files import Written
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
    jobs.queue(print_paper, paper_id=_record(claim, title, facts, **sections).pk)


def acknowledge(claim: Claim) -> None:
    """It is printed at its first download: filings come in floods, and printing costs more than filing."""
    if claim.state == State.WAIVED:
        outcome = "Every interval was claimed after its filing deadline, so the claim is waived (BSM 10.2.1)."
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


@dataclass(frozen=True)
class Grounds:
    """What a notice says of the amount. It is long for a large claim, so it is written before the lock."""

    units: list[dict[str, Any]]
    deductions: list[str]


def grounds_of(claim: Claim, standing: tuple[Basis, Working] | None, intervals: int) -> Grounds:
    """As they read once the claim is decided on these figures."""
    return Grounds(
        [asdict(unit) for unit in working.explain(*standing, intervals)] if standing else [],
        [f"{found.text} {found.reason}" for found in working.deductions_on(claim, standing, decided=True)],
    )


def present_grounds(claim: Claim) -> Grounds:
    return grounds_of(claim, valuing.standing(claim), claim.calculation.counted if claim.calculation else 0)


def _calculation(claim: Claim, grounds: Grounds) -> dict[str, Any]:
    """The sections that show how the amount comes about, as text."""
    frozen = claim.calculation if claim.amount is not None else None
    return {
        "costs": [[row.label, peso(row.claimed), peso(row.allowed)] for row in working.cost_rows(claim)],
        "units": grounds.units if frozen else [],
        "worksheet": frozen.file.sha256 if frozen else "",
    }


def notify_decision(claim: Claim, user: User | None, reason: str, grounds: Grounds | None = None) -> None:
    grounds = grounds or present_grounds(claim)
    approved = claim.state == State.APPROVED
    by = f", by {user}" if user else ""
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
        reasons=[text for text in (reason, *grounds.deductions) if text],
        not_payable=not approved,
        documents=[
            [d.name, d.file.sha256] for d in claim.documents.select_related("file") if not d.why_unused
        ],
        may_dispute=True,
        **_calculation(claim, grounds),
    )


def notify_adjustment(
    claim: Claim, adjustment: Adjustment, notes: list[str], billing: list[str], grounds: Grounds
) -> None:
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
        outcome=f"The claim is adjusted. {valuing.describe_change(adjustment.before, adjustment.after)}",
        reasons=[adjustment.reason, *notes, *grounds.deductions],
        billing=billing,
        may_dispute=True,
        **_calculation(claim, grounds),
    )


def notify_ruling(claim: Claim, user: User, outcome: str, ruling: str) -> None:
    awarded = sum(claim.awards.values_list("amount", flat=True), Decimal(0))
    by = listed(name for name in (claim.dispute_record.proposed_by, user.username) if name)
    facts = [("Ruling recorded", f"{long_time(clock.now())}, by {by}"), ("Payable in all", peso(awarded))]
    _issue(claim, "Notice of ruling", facts, outcome=outcome, reasons=[ruling])


def _render(notice: ClaimNotice) -> Written:
    return files.write(
        "papers", pdf.render("pdf/claim_paper.html", {"paper": notice, **notice.content}), ".pdf"
    )


def _keep(paper_id: int, written: Written) -> None:
    with writing():
        if ClaimNotice.objects.filter(pk=paper_id, file=None).exists():
            ClaimNotice.objects.filter(pk=paper_id).update(file=written.record())


def print_paper(paper_id: int) -> None:
    """Without Pango it is printed when it is first downloaded, once Pango is there."""
    notice = ClaimNotice.objects.get(pk=paper_id)
    if notice.file is None and pdf.available():
        _keep(paper_id, _render(notice))


def printed(paper_id: int) -> StoredFile:
    """The PDF. Once one has been kept it is never made again."""
    notice = ClaimNotice.objects.get(pk=paper_id)
    if notice.file is not None:
        return notice.file
    written = _render(notice)
    write_if_free(lambda: _keep(paper_id, written))
    return ClaimNotice.objects.get(pk=paper_id).file or StoredFile(**asdict(written))

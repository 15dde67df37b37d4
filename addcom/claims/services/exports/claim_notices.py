"""The acknowledgement of a filing and the notice of a decision. What they say is fixed at the act."""

from decimal import Decimal
from typing import Any

from addcom.accounts import audit
from addcom.accounts.models import AuditEntry, User
from addcom.claims.models import Claim, ClaimNotice, State
from addcom.claims.rules.evidence import DOCUMENT_KINDS, required_documents
from addcom.claims.services.calculation import working
from addcom.core import clock, files, jobs, pdf
from addcom.core.db import writing
from addcom.core.models import StoredFile
from addcom.core.templatetags.ui import day, moment, peso
from addcom.market import current

MAX_SPANS_SHOWN = 400


def _issue(claim: Claim, title: str, facts: list[tuple[str, str]], **sections: Any) -> None:
    spans = list(claim.spans.all())
    content = {
        "reference": claim.reference,
        "facts": [
            ("Claimant", claim.participant.code),
            ("Condition", f"{claim.condition}: {claim.condition_name} (BSM 10.1.1 {claim.category})"),
            ("Billing period", claim.period),
            ("Received", f"{moment(claim.received_at)}, Manila time"),
            *facts,
        ],
        "spans": [
            [s.unit, s.when, s.size, s.get_status_display(), s.reason] for s in spans[:MAX_SPANS_SHOWN]
        ],
        "more_spans": max(len(spans) - MAX_SPANS_SHOWN, 0),
        **sections,
    }
    paper = ClaimNotice.objects.create(claim=claim, title=title, issued_at=clock.now(), content=content)
    jobs.enqueue("paper", paper_id=paper.pk)


def acknowledge(claim: Claim) -> None:
    if claim.state == State.WAIVED:
        outcome = "Every interval was claimed after its filing deadline, so the claim is waived (BSM 10.2.1)."
        _issue(claim, "Acknowledgement of filing", [], outcome=outcome, may_dispute=True)
        return
    needed = required_documents(claim.condition, claim.rules_day, current.rulebook())
    _issue(
        claim,
        "Acknowledgement of filing",
        [("Documents and costs due", f"24:00 on {day(claim.documents_due)} (BSM 10.2.2)")],
        outcome="The Market Operator has received this claim for additional compensation.",
        needed=[DOCUMENT_KINDS[kind] for kind in needed],
    )


def notify_decision(claim: Claim, user: User | None, reason: str) -> None:
    approved = claim.state == State.APPROVED
    cuts = AuditEntry.objects.filter(subject=audit.subject_of(claim), action__in=["lower", "strike"])
    facts = [("Complete documents received", moment(claim.submitted_at))]
    facts.append(("Decided", f"{moment(claim.decided_at)}{f', by {user}' if user else ''} (BSM 10.2.4)"))
    frozen = claim.calculation if claim.amount is not None else None
    _issue(
        claim,
        "Notice of decision",
        facts,
        outcome=f"The claim is {claim.state_name.lower()}"
        + (f": {peso(claim.amount)}." if approved else "."),
        reasons=[*([reason] if reason else []), *(f"{cut.text} {cut.reason}" for cut in cuts.order_by("pk"))],
        costs=[[row.label, peso(row.claimed), peso(row.allowed)] for row in working.cost_rows(claim)],
        steps=working.amount_steps(claim) if frozen else [],
        not_payable=not approved,
        worksheet=frozen.file.sha256 if frozen else "",
        documents=[
            [d.name, d.file.sha256] for d in claim.documents.select_related("file") if not d.why_unused
        ],
        may_dispute=True,
    )


def notify_ruling(claim: Claim, user: User, outcome: str, ruling: str) -> None:
    awarded = sum(claim.awards.values_list("amount", flat=True), Decimal(0))
    facts = [("Ruling recorded", f"{moment(clock.now())}, by {user}"), ("Payable in all", peso(awarded))]
    _issue(claim, "Notice of ruling", facts, outcome=outcome, reasons=[ruling])


def printed(paper_id: int) -> StoredFile:
    """The PDF, made the first time that it is asked for and never again."""
    paper = ClaimNotice.objects.get(pk=paper_id)
    if paper.file is None:
        written = files.write(
            "papers", pdf.render("pdf/claim_paper.html", {"paper": paper, **paper.content}), ".pdf"
        )
        with writing():
            paper = ClaimNotice.objects.get(pk=paper_id)
            if paper.file is None:
                paper.file = written.record()
                paper.save()
    return paper.file

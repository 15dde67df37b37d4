"""A claim's page, and what can be downloaded from it. The page itself reads no stored file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date

from django.contrib import messages
from django.core.paginator import Paginator
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils.http import urlencode
from django.utils.text import slugify
from django.views.decorators.http import require_POST

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import AuditEntry, Role, User
from addcom.claims.extension_points import CLAIM_PANELS
from addcom.claims.forms.casework import AssignForm, WriteForm
from addcom.claims.models import Claim, ClaimNotice, Difference, Dispute, Document, State
from addcom.claims.rules import evidence as evidence_rules
from addcom.claims.rules.amount import UnitAmount
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services import claim_notices, findings, guard
from addcom.claims.services.calculation import breakdown, calculate
from addcom.claims.services.calculation.breakdown import UnitSteps
from addcom.claims.services.costs.support import Attached, Support
from addcom.claims.services.deadlines.reminders import stricter_documents_date
from addcom.claims.services.exports import dossier, workbook
from addcom.claims.services.filing import completeness
from addcom.claims.services.review import cost_lines, queue
from addcom.claims.services.workflow import actions, approval, two_people
from addcom.claims.views.common import count_url, own_claim
from addcom.core import clock, files, pdf, uploads
from addcom.market.rules.calendar import Deadline
from addcom.market.rules.rulebook import Rulebook

SPANS = 12
TAKES_DOCUMENTS = (State.FILED, State.UNDER_REVIEW, State.LAPSED, State.DISPUTED)
ENDS_A_REVIEW = ("approve", "first_approval", "disapprove", "send_back")
Context = dict[str, object]


@dataclass(frozen=True)
class UnitSection:
    amount: UnitAmount
    steps: UnitSteps
    charts: list[str]  # Their addresses.
    is_largest: bool


def _listed_under(document: Attached, required: Sequence[str]) -> str:
    return next((kind for kind in required if evidence_rules.serves_as(document.kind, kind)), document.kind)


def _document_kinds(support: Support) -> Iterator[Context]:
    claim, documents = support.claim, support.documents
    counting = {found.kind for found in documents if not found.why_unused}
    lacking = {kind for _, kind in support.needs} if claim.state == State.FILED else set()
    required = evidence_rules.required_documents(claim.condition, claim.rules_day, support.book)
    there = [_listed_under(found, required) for found in documents]
    for kind in dict.fromkeys([*required, *evidence_rules.OPTIONAL, *there]):
        yield {
            "kind": kind,
            "name": Document(kind=kind).kind_name,
            "hint": evidence_rules.document_hint(kind, claim.condition),
            "required": kind in required,
            "met": kind not in lacking and any(evidence_rules.serves_as(own, kind) for own in counting),
            "documents": [found for found in documents if _listed_under(found, required) == kind],
            "takes_files": kind in evidence_rules.DOCUMENT_KINDS,
        }


def _as_stored(claim: Claim, step: str, stored: date | None, book: Rulebook) -> Deadline | None:
    """The date that binds is the stored one. Its days are shown only if counting them again leads to it."""
    if stored is None:
        return None
    counted = claim.deadline(step, book)
    return counted if counted.last_day == stored else replace(counted, last_day=stored, days=())


def _dates(request: Request, support: Support) -> Context:
    claim, book = support.claim, support.book
    spans = Paginator(support.spans, SPANS).get_page(request.GET.get("spans"))
    filing = parameter_for("filing", claim.condition)
    decision_due = claim.decision_due if claim.submitted_at else None
    return {
        "documents_deadline": _as_stored(claim, "documents", claim.documents_due, book),
        "decision_deadline": _as_stored(claim, "decision", decision_due, book),
        "stricter_date": stricter_documents_date(claim, book) if claim.state == State.FILED else None,
        "spans": spans,
        "span_rows": [
            (span, count_url(filing, span.counted_from, span.day) if span.counted_from else "")
            for span in spans
        ],
        "papers": claim.papers.defer("content"),
        "pdf_problem": lambda: "" if pdf.available() else pdf.INSTALL_PANGO,
        "disputes": [] if claim.undecided else list(claim.disputes.all()),
    }


def _unit_sections(claim: Claim) -> list[UnitSection]:
    amounts = claim.breakdown.units if claim.breakdown else []
    largest = max(amounts, key=lambda own: own.amount or 0, default=None)
    charts = reverse("claim_charts", args=[claim.pk])
    return [
        UnitSection(
            own,
            steps,
            [f"{charts}?{urlencode({'unit': unit})}" for unit in own.unit.split(", ")],
            own is largest,
        )
        for own, steps in zip(amounts, breakdown.by_unit(claim), strict=True)
    ]


def _money(support: Support, user: User) -> Context:
    claim, statements = support.claim, cost_lines.statement_blocks(support)
    return {
        "checklist": findings.seen_by(support, user),
        "statements": statements,
        "offered_statements": [] if statements else support.versions,
        "unstated": support.unstated,
        "units": _unit_sections(claim),
        "taken_off": breakdown.deductions(support),
        "adjustments": [] if claim.undecided else list(claim.adjustments.all()),
        "mark": Difference.objects.filter(claim=claim).first()
        if user.is_operator and not claim.undecided
        else None,
    }


def _just_reviewed(claim: Claim, user: User, entries: list[AuditEntry]) -> bool:
    """Whether this user's was the last word of the review, so that the next claim is what they want."""
    last = next((entry for entry in reversed(entries) if entry.action in ENDS_A_REVIEW), None)
    if user.role != Role.STAFF or last is None or last.actor != user.username:
        return False
    return claim.state != State.UNDER_REVIEW or claim.first_approval is not None


def _first_approval(claim: Claim, user: User) -> dict[str, str] | None:
    first = two_people.waiting(claim) if user.is_operator else None
    if first is None:
        return None
    may_agree = user.role == Role.STAFF and first.by != user.username
    url = two_people.form_url(claim, first) if may_agree else ""
    return {"by": first.by, "what": two_people.describe(first), "url": url}


def _warnings(support: Support) -> list[str]:
    """The page has callouts of its own for a calculation that is under way or incomplete."""
    claim = support.claim
    if claim.stale or claim.calculation is None or claim.calculation.missing:
        return list(filter(None, [completeness.unconfirmed_warning(support)]))
    return completeness.warnings(support)


def _standing(support: Support, user: User) -> Context:
    claim = support.claim
    entries = list(audit.history(claim, user))
    written = [entry for entry in entries if entry.action in ("message", "note")]
    in_review = user.is_operator and claim.state == State.UNDER_REVIEW
    lacking = support.lacking if claim.state == State.FILED else []
    obstacle = approval.obstacle(support) if user.role == Role.STAFF and in_review and not claim.stale else ""
    futile = {"submit": bool(lacking), "approve": bool(obstacle)}
    just_reviewed = _just_reviewed(claim, user, entries)
    return {
        "buttons": [button for button in actions.buttons(claim, user) if not futile.get(button.name)],
        "lacking": lacking,
        "cannot_approve": obstacle,
        "warnings": _warnings(support),
        "failure": calculate.failure(claim),
        "first_approval": _first_approval(claim, user),
        "may_not_decide": guard.why_not("approve", claim, user, clock.now()) if in_review else "",
        "entries": entries,
        "outcome": next((entry for entry in reversed(entries) if "to" in entry.data), None),
        "pointed_out": [entry for entry in entries if entry.action == "backdated" and claim.undecided],
        "last_message": written[-1] if written and claim.undecided else None,
        "just_reviewed": just_reviewed,
        "next_claim": queue.next_claim(user, claim) if just_reviewed else None,
    }


def claim_page(request: Request, pk: int) -> HttpResponse:
    user, claim = request.user, own_claim(request, pk)
    is_claimant, is_staff = user.role == Role.PARTICIPANT, user.role == Role.STAFF
    support, panels = Support(claim), CLAIM_PANELS.collect(user, claim)
    context = {
        "title": claim.reference,
        "claim": claim,
        "can_edit": is_claimant and claim.state == State.FILED,
        "can_upload": is_claimant and claim.state in TAKES_DOCUMENTS,
        "can_review": is_staff and claim.state == State.UNDER_REVIEW,
        "can_undo": is_staff and claim.undecided,
        "documents": sorted(support.documents, key=lambda found: bool(found.why_unused)),
        "document_kinds": list(_document_kinds(support)),
        "has_own_documents": any(found.statement is None for found in support.documents),
        "accepted": uploads.ACCEPTED,
        "write_form": WriteForm(user.is_operator),
        "assign_form": AssignForm(initial={"holder": claim.holder_id}),
        "panels": [render_to_string(name, values, request) for name, values in panels],
        **_standing(support, user),
        **_money(support, user),
        **_dates(request, support),
    }
    return render(request, "claims/claim.html", context)


def progress(request: Request, pk: int) -> HttpResponse:
    """Polled while the claim is being calculated. Says nothing until it has its figures, or has failed."""
    claim = own_claim(request, pk)
    if not claim.stale:
        return render(request, "claims/parts/calculated.html", {"pk": pk})
    failure = calculate.failure(claim)
    if not failure or "failed" in request.GET:
        return HttpResponse(status=204)
    return render(request, "claims/parts/failed.html", {"claim": claim, "failure": failure})


@roles(Role.STAFF, Role.ADMIN)
@require_POST
def retry(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    if claim.stale:
        calculate.retry(request.user, pk)
        messages.info(request, "The calculation is being tried again.")
    return redirect(claim)


def document(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Document.objects.visible_to(request.user), pk=pk)
    return files.attachment(found.file, found.name)


def paper(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(ClaimNotice.objects.visible_to(request.user), pk=pk)
    return files.attachment(claim_notices.printed(found.pk), f"{found.claim}-{slugify(found.title)}.pdf")


def ruling_copy(request: Request, pk: int) -> HttpResponseBase:
    """Of the latest ruling, or of the one that `dispute` names. A proposed one is the operator's alone."""
    copies = Dispute.objects.visible_to(request.user).filter(claim_id=pk).exclude(ruling_file=None)
    if not request.user.is_operator:
        copies = copies.exclude(ruled_at=None)
    asked = request.GET.get("dispute")
    found = next((copy for copy in copies.order_by("-pk") if asked in (None, str(copy.pk))), None)
    if found is None or found.ruling_file is None:
        raise Http404
    return files.attachment(found.ruling_file, found.ruling_name)


def calculation_workbook(request: Request, pk: int) -> HttpResponseBase:
    claim = own_claim(request, pk)
    return files.attachment(workbook.build(claim), f"{claim}-calculation.xlsx")


def claim_dossier(request: Request, pk: int) -> HttpResponseBase:
    claim = own_claim(request, pk)
    return files.attachment(dossier.build(claim, request.user), f"{claim}-dossier.zip")

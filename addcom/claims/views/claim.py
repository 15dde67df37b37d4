"""A claim's page, and what can be downloaded from it. The page itself reads no stored file."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import TypedDict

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
from addcom.claims.models import Claim, ClaimNotice, Dispute, Document, State
from addcom.claims.rules import evidence as evidence_rules
from addcom.claims.rules.amount import UnitAmount, Working
from addcom.claims.rules.costs import Basis
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.services.calculation import figures, valuing, working
from addcom.claims.services.calculation.working import UnitWorking
from addcom.claims.services.costs import findings, serving
from addcom.claims.services.costs.findings import rates
from addcom.claims.services.deadlines.stricter_reading import stricter_documents_date
from addcom.claims.services.exports import claim_notices, dossier, workbook
from addcom.claims.services.filing import completeness
from addcom.claims.services.review import cost_lines, queue
from addcom.claims.services.workflow import actions, adjustments, four_eyes
from addcom.claims.views.common import count_url, own_claim
from addcom.core import files, jobs, pdf, uploads
from addcom.core.models import Job
from addcom.market import current
from addcom.market.rules.calendar import Deadline
from addcom.market.rules.rulebook import Rulebook

SPANS = 12
TAKES_DOCUMENTS = (State.FILED, State.UNDER_REVIEW, State.LAPSED, State.DISPUTED)
ENDS_A_REVIEW = ("approve", "endorse", "disapprove", "send_back")
Context = dict[str, object]


class DocumentKind(TypedDict):
    kind: str
    name: str
    hint: str
    required: bool
    met: bool
    documents: list[Document]
    takes_files: bool


@dataclass(frozen=True)
class UnitSection:
    amount: UnitAmount
    working: UnitWorking
    histories: list[rates.History]
    charts: list[tuple[str, str]]  # Each unit, with the address of its charts.
    is_largest: bool

    @property
    def days(self) -> list[list[tuple[str, str]]]:
        """Each figure with its heading, which a phone shows beside it."""
        return [list(zip(self.working.headings, row, strict=True)) for row in self.working.days]


def documents_of(claim: Claim) -> list[Document]:
    return list(claim.documents.select_related("file", "source__statement"))


def _listed_under(document: Document, required: Sequence[str]) -> str:
    return next((kind for kind in required if evidence_rules.serves_as(document.kind, kind)), document.kind)


def checklist(
    claim: Claim, book: Rulebook, documents: list[Document] | None = None
) -> Iterator[DocumentKind]:
    documents = documents_of(claim) if documents is None else documents
    counting = {found.kind for found in documents if not found.why_unused}
    required = evidence_rules.required_documents(claim.condition, claim.rules_day, book)
    there = [_listed_under(found, required) for found in documents]
    for kind in dict.fromkeys([*required, *evidence_rules.OPTIONAL, *there]):
        yield DocumentKind(
            kind=kind,
            name=Document(kind=kind).kind_name,
            hint=evidence_rules.document_hint(kind, claim.condition),
            required=kind in required,
            met=any(evidence_rules.serves_as(found, kind) for found in counting),
            documents=[found for found in documents if _listed_under(found, required) == kind],
            takes_files=kind in evidence_rules.DOCUMENT_KINDS,
        )


def _as_stored(claim: Claim, step: str, stored: date | None, book: Rulebook) -> Deadline | None:
    """The date that binds is the stored one. Its days are shown only if counting them again leads to it."""
    if stored is None:
        return None
    counted = claim.deadline(step, book)
    return counted if counted.last_day == stored else replace(counted, last_day=stored, days=())


def _dates(request: Request, claim: Claim, book: Rulebook) -> Context:
    spans = Paginator(claim.spans.all(), SPANS).get_page(request.GET.get("spans"))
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
        "disputes": list(claim.disputes.all()),
    }


def _unit_sections(claim: Claim, user: User, amounts: list[UnitAmount]) -> list[UnitSection]:
    histories = rates.histories(claim, [unit for own in amounts for unit in own.units], user)
    largest = max(amounts, key=lambda own: own.amount or 0, default=None)
    charts = reverse("claim_charts", args=[claim.pk])
    return [
        UnitSection(
            amount=own,
            working=steps,
            histories=[histories[unit] for unit in own.units],
            charts=[(unit, f"{charts}?{urlencode({'unit': unit})}") for unit in own.units],
            is_largest=own is largest,
        )
        for own, steps in zip(amounts, working.by_unit(claim), strict=True)
    ]


def _cost_choices(claim: Claim) -> Context:
    """For the claimant: its first unit with neither totals nor a cost statement, if there is one."""
    totalled = {unit for row in claim.totals.all() for unit in row.runs}
    stated = {unit for version in serving.versions_for(claim) for unit in version.units}
    uncosted = serving.units_of(claim) - totalled - stated
    return {"has_totals": bool(totalled), "uncosted": min(uncosted, default="")}


def _money(claim: Claim, user: User, documents: list[Document]) -> Context:
    basis, amounts = valuing.standing(claim) or (Basis({}), Working([]))
    statements = cost_lines.statement_blocks(claim, basis, amounts, documents)
    totals = cost_lines.totals_blocks(basis, amounts, documents)
    return {
        "review": findings.review(claim, user),
        "statements": statements,
        "totals": totals,
        "four_costs": working.cost_rows(claim),
        "offered_statements": [] if statements or totals else serving.versions_for(claim),
        "units": _unit_sections(claim, user, amounts.units),
        "taken_off": working.deductions(claim),
        "adjustments": [] if claim.undecided else list(claim.adjustments.all()),
        "pending_adjustment": adjustments.pending(claim) if user.is_operator else None,
    }


def _failure(claim: Claim) -> Job | None:
    return jobs.failure(figures.calculate, claim_id=claim.pk) if claim.stale else None


def _just_reviewed(claim: Claim, user: User, entries: list[AuditEntry]) -> bool:
    """Whether this user's was the last word of the review, so that the next claim is what they want."""
    last = next((entry for entry in reversed(entries) if entry.action in ENDS_A_REVIEW), None)
    if user.role != Role.STAFF or last is None or last.actor != user.username:
        return False
    return claim.state != State.UNDER_REVIEW or four_eyes.endorser(claim) == user.username


def _pointed_out(claim: Claim, entries: list[AuditEntry]) -> list[AuditEntry]:
    """What the folded history must not hide: a backdated receipt, and new data that no adjustment has met."""
    wanted = ("backdated",) if claim.undecided else ("difference", "adjust")
    last = next((entry for entry in reversed(entries) if entry.action in wanted), None)
    return [last] if last and last.action != "adjust" else []


def _warnings(claim: Claim) -> list[str]:
    """The page has callouts of its own for a calculation that is under way or incomplete."""
    if claim.stale or claim.calculation is None or claim.calculation.missing:
        return list(filter(None, [completeness.unconfirmed_warning(claim)]))
    return completeness.warnings(claim)


def _standing(claim: Claim, user: User, book: Rulebook) -> Context:
    entries = list(audit.history(claim, user))
    written = [entry for entry in entries if entry.action in ("message", "note")]
    in_review = user.is_operator and claim.state == State.UNDER_REVIEW
    lacking = completeness.lacking(claim, book) if claim.state == State.FILED else []
    futile = {"submit": bool(lacking), "approve": claim.amount is None and not claim.stale}
    just_reviewed = _just_reviewed(claim, user, entries)
    return {
        "buttons": [button for button in actions.buttons(claim, user) if not futile.get(button.name)],
        "lacking": lacking,
        "cannot_approve": queue.waiting_for(claim) if in_review and futile["approve"] else None,
        "warnings": _warnings(claim),
        "failure": _failure(claim),
        "endorser": four_eyes.endorser(claim) if in_review else "",
        "may_not_decide": four_eyes.recorded_it(claim, user) if in_review else "",
        "entries": entries,
        "outcome": next((entry for entry in reversed(entries) if "to" in entry.data), None),
        "pointed_out": _pointed_out(claim, entries),
        "last_message": written[-1] if written and claim.undecided else None,
        "just_reviewed": just_reviewed,
        "next_claim": queue.next_claim(user, claim) if just_reviewed else None,
    }


def claim_page(request: Request, pk: int) -> HttpResponse:
    user, claim, book = request.user, own_claim(request, pk), current.rulebook()
    is_claimant, is_staff = user.role == Role.PARTICIPANT, user.role == Role.STAFF
    documents = documents_of(claim)
    panels = CLAIM_PANELS.collect(user, claim)
    context = {
        "title": claim.reference,
        "claim": claim,
        "can_edit": is_claimant and claim.state == State.FILED,
        "can_upload": is_claimant and claim.state in TAKES_DOCUMENTS,
        "can_review": is_staff and claim.state == State.UNDER_REVIEW,
        "can_undo": is_staff and claim.undecided,
        "documents": sorted(documents, key=lambda found: bool(found.why_unused)),
        "checklist": list(checklist(claim, book, documents)),
        "has_own_documents": any(found.source_id is None for found in documents),
        "accepted": uploads.ACCEPTED,
        "write_form": WriteForm(user.is_operator),
        "assign_form": AssignForm(initial={"holder": claim.holder_id}),
        "panels": [render_to_string(name, values, request) for name, values in panels],
        **_standing(claim, user, book),
        **_money(claim, user, documents),
        **_dates(request, claim, book),
    }
    if context["can_edit"]:
        context |= _cost_choices(claim)
    return render(request, "claims/claim.html", context)


def progress(request: Request, pk: int) -> HttpResponse:
    """Polled while the claim is being calculated. Says nothing until it has its figures, or has failed."""
    claim = own_claim(request, pk)
    if not claim.stale:
        return render(request, "claims/parts/calculated.html", {"pk": pk})
    failure = _failure(claim)
    if not failure or "failed" in request.GET:
        return HttpResponse(status=204)
    return render(request, "claims/parts/failed.html", {"claim": claim, "failure": failure})


@roles(Role.STAFF, Role.ADMIN)
@require_POST
def retry(request: Request, pk: int) -> HttpResponse:
    claim = own_claim(request, pk)
    if claim.stale:
        figures.retry(request.user, pk)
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

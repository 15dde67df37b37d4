"""A claim's page, and what can be downloaded from it."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from typing import Any

from django.core.paginator import Paginator
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.template.loader import render_to_string
from django.utils.text import slugify

from addcom.accounts import audit
from addcom.accounts.access import Request
from addcom.accounts.models import Role
from addcom.claims.extension_points import CLAIM_PANELS
from addcom.claims.forms.casework import AssignForm, CostsForm, WriteForm
from addcom.claims.models import Calculation, Claim, ClaimNotice, Dispute, Document, State
from addcom.claims.rules import evidence as evidence_rules
from addcom.claims.rules.deadlines import parameter_for
from addcom.claims.rules.quantity import FORMULAS, LEVELS
from addcom.claims.services.calculation import working, worksheet
from addcom.claims.services.exports import claim_notices, dossier, workbook
from addcom.claims.services.filing import completeness
from addcom.claims.services.workflow import actions, decisions
from addcom.claims.views.common import count_url, own_claim
from addcom.core import files, pdf, uploads
from addcom.market import current, store
from addcom.market.models import Import
from addcom.market.rules.intervals import first_slot, last_slot, trading_day
from addcom.market.rules.rulebook import Rulebook

ROWS = 24
SPANS = 12
INPUT_TERMS = {
    "gesq": "GESQ",
    "il": "IL",
    "di": "DI",
    "dt_before": "DT",
    "dt": "DT",
    "bcq": "BCQ",
    "asie": "ASIE",
}


def checklist(claim: Claim, book: Rulebook) -> Iterator[dict[str, Any]]:
    documents = list(claim.documents.select_related("file"))
    required = evidence_rules.required_documents(claim.condition, claim.rules_day, book)
    for kind in dict.fromkeys([*required, *evidence_rules.OPTIONAL, *(found.kind for found in documents)]):
        own = [found for found in documents if found.kind == kind]
        yield {
            "kind": kind,
            "name": Document(kind=kind).kind_name,
            "hint": evidence_rules.document_hint(kind, claim.condition),
            "required": kind in required,
            "met": any(not found.why_unused for found in own),
            "documents": own,
            "takes_files": kind in evidence_rules.DOCUMENT_KINDS,
        }


def interval_rows(frozen: Calculation, page_number: str | None) -> dict[str, Any]:
    """A page of the calculation. Each input carries the numbers of the files that it came from."""
    page = Paginator(range(frozen.counted), ROWS).get_page(page_number)
    rows: list[dict[str, Any]] = list(
        islice(worksheet.stored_rows(frozen), max(page.start_index() - 1, 0), page.end_index())
    )
    levels = LEVELS[frozen.terms["formula"]]
    before = [*levels, *(["nodes", "scheduling"] if frozen.adjusted and levels else [])]
    cited: dict[int, int] = {}
    shown = (*before, "gesq", "bcq", "asie", "price")
    places = {name: max(len(row[name].partition(".")[2]) for row in rows) for name in shown}
    for row in rows:
        for name in shown:
            value = row[name] and f"{Decimal(row[name]):,.{places[name]}f}"  # Padded, never rounded.
            notes = [cited.setdefault(int(pk), len(cited) + 1) for pk in row[f"{name}_import"].split()]
            optional = name in ("bcq", "asie") or (name in ("nodes", "scheduling") and not row["remote"])
            row[name] = {"value": value, "notes": notes, "optional": optional}
        row["levels"] = [row[name] for name in before]
    imports = Import.objects.in_bulk(cited)
    return {
        "page": page,
        "rows": rows,
        "levels": [(INPUT_TERMS.get(name), name) for name in before],
        "formula": FORMULAS[frozen.terms["formula"]],
        "sources": [imports[pk] for pk in cited],
    }


def claim_page(request: Request, pk: int) -> HttpResponse:
    user, claim, book = request.user, own_claim(request, pk), current.rulebook()
    spans = Paginator(claim.spans.all(), SPANS).get_page(request.GET.get("spans"))
    filing = parameter_for("filing", claim.condition)
    entries = list(audit.history(claim, user))
    claimant = user.role == Role.PARTICIPANT
    context = {
        "title": claim.reference,
        "claim": claim,
        "offered": actions.offered(claim, user),
        "lacking": completeness.lacking(claim, book) if claim.state == State.FILED else [],
        "warning": completeness.unconfirmed_warning(claim),
        "endorser": decisions.endorser(claim)
        if user.is_operator and claim.state == State.UNDER_REVIEW
        else "",
        "documents_deadline": claim.deadline("documents", book),
        "decision_deadline": claim.deadline("decision", book) if claim.submitted_at else None,
        "checklist": list(checklist(claim, book)),
        "accepted": uploads.ACCEPTED,
        "can_edit": claimant and claim.state == State.FILED,
        "can_upload": claimant
        and claim.state in (State.FILED, State.UNDER_REVIEW, State.LAPSED, State.DISPUTED),
        "can_review": user.role == Role.STAFF and claim.state == State.UNDER_REVIEW,
        "costs_form": CostsForm(initial=claim.costs),
        "cost_rows": working.cost_rows(claim),
        "steps": [] if claim.stale else working.amount_steps(claim),
        "spans": spans,
        "span_rows": [(s, s.counted_from and count_url(filing, s.counted_from, s.day)) for s in spans],
        "papers": claim.papers.defer("content"),
        "pdf_problem": lambda: "" if pdf.available() else pdf.INSTALL_PANGO,
        "dispute": Dispute.objects.filter(claim=claim).first(),
        "entries": entries,
        "outcome": next((entry for entry in reversed(entries) if "to" in entry.data), None),
        "write_form": WriteForm(user.is_operator),
        "assign_form": AssignForm(initial={"holder": claim.holder_id}),
        "panels": [
            render_to_string(name, values, request) for name, values in CLAIM_PANELS.collect(user, claim)
        ],
    }
    if claim.calculation and claim.calculation.counted and not claim.stale:
        context |= interval_rows(claim.calculation, request.GET.get("page"))
    return render(request, "claims/claim.html", context)


def progress(request: Request, pk: int) -> HttpResponse:
    """Polled while the claim is being calculated. Says nothing until the figures are there."""
    if own_claim(request, pk).stale:
        return HttpResponse(status=204)
    return render(request, "claims/parts/calculated.html", {"pk": pk})


def instructions(request: Request, pk: int) -> HttpResponse:
    """The Dispatch Instruction Report's rows for the claim's units and trading days."""
    claim = own_claim(request, pk)
    days = set(claim.spans.values_list("unit", "day"))
    rows = []
    if days:
        with store.reading() as reader:
            first, last = first_slot(min(day for _, day in days)), last_slot(max(day for _, day in days))
            reader.view("instructions", first, last, sorted({unit for unit, _ in days}))
            columns = "unit, slot, issued_at, instruction, mw_from, mw_to, category, remarks"
            found = reader.sql(f"SELECT {columns} FROM instructions ORDER BY unit, issued_at").fetchall()
        rows = [(unit, *rest) for unit, slot, *rest in found if (unit, trading_day(slot)) in days]
    template = (
        "claims/parts/instructions.html" if "HX-Request" in request.headers else "claims/instructions.html"
    )
    return render(
        request, template, {"title": f"Dispatch instructions for {claim}", "claim": claim, "rows": rows}
    )


def document(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Document.objects.visible_to(request.user), pk=pk)
    return files.attachment(found.file, found.name)


def paper(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(ClaimNotice.objects.visible_to(request.user), pk=pk)
    return files.attachment(claim_notices.printed(found.pk), f"{found.claim}-{slugify(found.title)}.pdf")


def ruling_copy(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(Dispute.objects.visible_to(request.user).exclude(ruling_file=None), claim_id=pk)
    assert found.ruling_file is not None
    return files.attachment(found.ruling_file, found.ruling_name)


def calculation_workbook(request: Request, pk: int) -> HttpResponseBase:
    claim = own_claim(request, pk)
    return files.attachment(workbook.build(claim), f"{claim}-calculation.xlsx")


def claim_dossier(request: Request, pk: int) -> HttpResponseBase:
    claim = own_claim(request, pk)
    return files.attachment(dossier.build(claim, request.user), f"{claim}-dossier.zip")

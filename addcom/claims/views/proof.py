"""Documents in a page: dropping them, confirming what they propose, proof, and previews."""

from dataclasses import dataclass
from typing import cast
from urllib.parse import urlencode

from django.contrib import messages
from django.http import Http404, HttpResponse
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.cache import patch_cache_control, patch_vary_headers
from django.views.decorators.http import require_POST

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.proof import DroppedForm, ProposalForm
from addcom.claims.models import Claim, CostStatement, Document, StatementDocument, StatementVersion
from addcom.claims.models.proof import ReadPage
from addcom.claims.rules.evidence import FUEL_REPORTS
from addcom.claims.services import readings
from addcom.claims.services.costs import dropped_documents, proof, proposals, statement_lookup
from addcom.claims.services.costs.support import Support
from addcom.claims.views.common import page_number
from addcom.claims.views.statements import came_from, own_statement, version_named
from addcom.core import files
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.words import counted
from addcom.market.rules.intervals import period_days
from addcom.reading.pages import CELL_HEIGHT, CELL_WIDTH, Page
from addcom.reading.rows import Mark

PROPOSALS_AT_ONCE = 40
PAGES_AT_ONCE = 3
PICTURE_SECONDS = 600
Shown = type[Document] | type[StatementDocument]


@dataclass(frozen=True)
class MarkedPage:
    """A page with some places marked, each as agreeing with the line or not."""

    document: StatementDocument
    page: Page
    marks: dict[Mark, bool]

    @property
    def view(self) -> str:
        """Frame the page without the white paper at its foot."""
        height = min((self.page.blank_from or self.page.height) + 120, self.page.height)
        return f"0 0 {self.page.width} {height}"

    @property
    def cells(self) -> list[list[tuple[str, bool | None]]]:
        assert self.page.sheet
        marked = {
            (own.left // CELL_WIDTH, own.top // CELL_HEIGHT): agrees for own, agrees in self.marks.items()
        }
        return [
            [(text, marked.get((x, y))) for x, text in enumerate(row)]
            for y, row in enumerate(self.page.sheet.rows)
        ]


def _marked(document: StatementDocument | None, marks: dict[Mark, bool]) -> list[MarkedPage]:
    """List the pages that have these marks, or with no mark, the first."""
    if document is None:
        return []
    numbers = {own.page for own in marks} or {1}
    pages = ReadPage.objects.filter(reading__sha256=document.file.sha256, number__in=numbers)
    return [
        MarkedPage(document, own.page, {mark: marks[mark] for mark in marks if mark.page == own.number})
        for own in pages
    ]


def _version(request: Request, pk: int) -> StatementVersion:
    number = request.POST.get("version") or request.GET.get("version", "")
    return version_named(own_statement(request, pk), number)


def _documents(version: StatementVersion, claim: Claim | None) -> list[StatementDocument]:
    if claim is None:
        return list(version.statement.documents.filter(removed_at=None).select_related("file"))
    return Support(claim).counting(version)


def _address(version: StatementVersion, claim: Claim | None) -> str:
    query = f"version={version.number}" + (f"&claim={claim.pk}" if claim else "")
    return f"{reverse('statement_proof', args=[version.statement_id])}?{query}"


def proof_page(request: Request, pk: int) -> HttpResponse:
    """List the lines, those that are left first, beside the page of the one that is chosen."""
    version = _version(request, pk)
    claim = came_from(request, version.statement)
    documents = _documents(version, claim)
    found = proof.proofs(version, documents, statement_lookup.allowed_amounts(version))
    left = [own for own in found.values() if not own.proved]
    is_reading = any(own.proved is None for own in left)
    if "HX-Request" in request.headers:
        return _reload_unless(is_reading)
    chosen = found.get(request.GET.get("line", "")) or next(iter(left or found.values()), None)
    marks = {own.mark: own.agrees for own in chosen.shown if own.mark} if chosen else {}
    read = readings.of_files(own.file for own in documents)
    context = {
        "title": f"Proof of the costs of {version.plant}",
        "version": version,
        "back": claim or version,
        "address": _address(version, claim),
        "claim": claim,
        "groups": [("Left to check", left), ("Proved", [own for own in found.values() if own.proved])],
        "left": left,
        "count": len(found),
        "is_reading": is_reading,
        "chosen": chosen,
        "pages": _marked(chosen.document if chosen else None, marks),
        "documents": [(own, read.get(own.file.sha256)) for own in documents],
        "caveat": proof.CAVEAT,
    }
    return render(request, "claims/proof/proof.html", context)


def _reload_unless(is_reading: bool) -> HttpResponse:
    """Answer a page that asks whether its documents have been read."""
    return HttpResponse(status=204, headers={} if is_reading else {"HX-Refresh": "true"})


@require_POST
@roles(Role.STAFF)
def tick(request: Request, pk: int) -> HttpResponse:
    version, key = _version(request, pk), request.POST.get("line", "")
    address = _address(version, came_from(request, version.statement))
    if "take_back" in request.POST:
        proof.take_back(request.user, version, key)
        messages.success(request, "The tick is taken back.")
        return redirect(f"{address}&{urlencode({'line': key})}")
    proof.tick(request.user, version, key)
    messages.success(request, "The line is ticked, under your name.")
    return redirect(address)


@roles(Role.PARTICIPANT)
def confirm_invoices(request: Request, pk: int) -> HttpResponse:
    """Show each invoice that the statement lacks beside its page. Only those on the page can be saved."""
    version = _version(request, pk)
    found = proposals.proposals(version)
    if "HX-Request" in request.headers:
        return _reload_unless(bool(found.unread))
    is_sent, error = request.method == "POST", ""
    shown = [own for own in found.invoices if not is_sent or f"{own.key}-cost" in request.POST]
    data = request.POST if is_sent else None
    forms = [ProposalForm(own, version.figures, data=data) for own in shown[:PROPOSALS_AT_ONCE]]
    wanted = [form for form in forms if not form.is_skipped]
    if is_sent and all([form.is_valid() for form in wanted]):  # noqa: C419
        try:
            if not wanted:
                raise Invalid("No invoice is chosen, so nothing was added.")
            proposals.add(request.user, version, [form.confirmed() for form in wanted])
        except Forbidden:
            raise
        except Refusal as refusal:
            error = str(refusal)
        else:
            said = f"Added {counted(len(wanted), 'invoice')}. Check that the closing stock is right."
            if version.statement.documents.filter(kind__in=FUEL_REPORTS, removed_at=None).exists():
                messages.warning(request, f"The fuel report was for other figures: attach it again. {said}")
            else:
                messages.success(request, said)
            is_more = len(found.invoices) > len(forms)
            return redirect("confirm_invoices" if is_more else "cost_statement", pk)
    for form in forms:
        if form.is_skipped:
            form.errors.clear()
    context = {
        "title": "Confirm the invoices",
        "version": version,
        "found": found,
        "error": error,
        "more": len(found.invoices) - len(forms),
        "rows": [
            (form, _marked(form.proposal.document, dict.fromkeys(form.proposal.marks, True)))
            for form in forms
        ],
    }
    return render(request, "claims/proof/invoices.html", context)


def _receive(request: Request, period: str, statements: list[CostStatement]) -> HttpResponse:
    named = next((own for own in statements if str(own.pk) == request.POST.get("statement")), None)
    try:
        if not statements:
            raise Invalid("Enter a plant's cost statement first. Documents are attached to it.")
        dropped_documents.receive(request.user, period, request.FILES.getlist("uploads"), named)
    except Refusal as refusal:
        messages.error(request, f"{refusal} No document was kept.")
        if not dropped_documents.waiting(request.user, period):
            return redirect(named or reverse("month_of", args=[period]))
    return redirect("month_documents", period)


def _after_attaching(period: str, statements: list[CostStatement], ids: set[int]) -> str:
    """Go on to the invoices that a statement lacks, if it has any."""
    for own in statements:
        found = proposals.proposals(own.latest) if own.pk in ids else None
        if found and (found.invoices or any(document.kind == "invoices" for document in found.unread)):
            return reverse("confirm_invoices", args=[own.pk])
    return f"{reverse('month_of', args=[period])}#claims"


@roles(Role.PARTICIPANT)
def drop_documents(request: Request, period: str) -> HttpResponse:
    """Take files, propose what each is, and attach them on the clerk's word."""
    period_days(period)
    statements = list(CostStatement.objects.visible_to(request.user).filter(period=period))
    is_sent, error = request.method == "POST", ""
    if is_sent and "attach" not in request.POST:
        return _receive(request, period, statements)
    waiting = dropped_documents.waiting(request.user, period)
    dropped = [own for own in waiting if not is_sent or f"{own.pk}-kind" in request.POST]
    guesses = dropped_documents.guesses(dropped, statements)
    unread = sum(own.reading is None for own in guesses)
    if "HX-Request" in request.headers and unread:
        return HttpResponse(status=204)
    forms = [DroppedForm(own, statements, data=request.POST if is_sent else None) for own in guesses]
    for form in forms:  # What the clerk chose while the files were being read stands.
        chosen_so_far = {name: request.GET.get(form.add_prefix(name)) for name in form.fields}
        form.initial.update({name: value for name, value in chosen_so_far.items() if value})
    if is_sent and forms and all([form.is_valid() for form in forms]):  # noqa: C419
        chosen = [form.chosen() for form in forms]
        attached = [ids for _, _, ids in chosen if ids]
        try:
            dropped_documents.attach(request.user, chosen)
        except Refusal as refusal:
            error = str(refusal)
        else:
            messages.success(request, f"Attached {counted(len(attached), 'document')}.")
            return redirect(_after_attaching(period, statements, set().union(*attached)))
    context = {
        "title": "Say what each document is",
        "forms": forms,
        "unread": unread,
        "error": error,
        "period": period,
    }
    return render(request, "claims/month/documents.html", context)


def _own(request: Request, model: Shown, pk: int) -> Document | StatementDocument:
    return cast(
        Document | StatementDocument, get_object_or_404(model.objects.visible_to(request.user), pk=pk)
    )


def preview(request: Request, pk: int, model: Shown = Document) -> HttpResponse:
    """Show a document's first pages, or with `page`, those that follow.

    They are pictures and plain text that Addcom itself has made.
    """
    document = _own(request, model, pk)
    first = page_number(request)
    reading = readings.of_files([document.file]).get(document.file.sha256)
    pages = list(reading.pages.filter(number__gte=first)[: PAGES_AT_ONCE + 1]) if reading else []
    context = {
        "title": document.name,
        "document": document,
        "owner": document.claim if isinstance(document, Document) else document.statement,
        "reading": reading,
        "continued": first > 1,
        "pages": pages[:PAGES_AT_ONCE],
        "following": first + PAGES_AT_ONCE if pages[PAGES_AT_ONCE:] else None,
    }
    is_part = "HX-Request" in request.headers
    response = render(
        request, "claims/parts/preview.html" if is_part else "claims/proof/document.html", context
    )
    patch_vary_headers(response, ["HX-Request"])
    return response


def picture(request: Request, pk: int, number: int, model: Shown = Document) -> HttpResponse:
    pages = ReadPage.objects.filter(reading__sha256=_own(request, model, pk).file.sha256)
    page = get_object_or_404(pages, number=number)
    if page.picture is None:
        raise Http404
    response = HttpResponse(files.read(page.picture), content_type="image/jpeg")
    patch_cache_control(response, private=True, max_age=PICTURE_SECONDS)
    return response

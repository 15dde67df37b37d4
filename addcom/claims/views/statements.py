"""A cost statement's page, its printed report and documents, and staff's cuts to it."""

from django.contrib import messages
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.views.decorators.http import require_POST

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms.casework import ActionForm, UploadForm
from addcom.claims.forms.findings import LowerLineForm
from addcom.claims.models import Claim, CostStatement, StatementCut, StatementDocument, StatementVersion
from addcom.claims.rules import statement
from addcom.claims.rules.evidence import DOCUMENT_KINDS, OPTIONAL
from addcom.claims.services import findings
from addcom.claims.services.costs import fuel_report, statement_breakdown, statement_lookup, statements
from addcom.claims.services.costs.support import has_lapsed
from addcom.claims.services.workflow import cuts
from addcom.claims.views.changes import Preview, Row, change_page
from addcom.core import files, uploads
from addcom.core.numbers import peso
from addcom.core.web import bound, form_page
from addcom.market.rules.intervals import period_days


def own_statement(request: Request, pk: int) -> CostStatement:
    return get_object_or_404(CostStatement.objects.visible_to(request.user), pk=pk)


def version_named(found: CostStatement, number: str) -> StatementVersion:
    if number.isascii() and number.isdigit() and len(number) < 6:
        return get_object_or_404(found.versions.all(), number=int(number))
    return found.latest


def statement_page(request: Request, pk: int) -> HttpResponse:
    found = own_statement(request, pk)
    version = version_named(found, request.GET.get("version", ""))
    previous = found.versions.filter(number=version.number - 1).first()
    documents = list(found.documents.filter(removed_at=None).select_related("file"))
    breakdown, checklist = statement_breakdown.of_version(version), findings.of_statement(version)
    lowering = {row.lowered.cut.id for row in breakdown.rows if row.lowered}
    context = {
        "title": f"Cost statement of {found.plant}",
        "statement": found,
        "version": version,
        "days": period_days(version.figures.period),
        "breakdown": breakdown,
        "checklist": checklist if request.user.is_operator else findings.for_claimant(checklist),
        "lapsed": [own for own in documents if has_lapsed(own, version)],
        "idle_cuts": found.cuts.filter(lifted_at=None).exclude(pk__in=lowering),
        "changes": statement.differences(previous.figures, version.figures) if previous else [],
        "versions": found.versions.defer("content"),
        "claims": statement_lookup.claims_of(found).prefetch_related("statement_versions"),
        "kinds": [
            (kind, name, [own for own in documents if own.kind == kind], kind in OPTIONAL)
            for kind, name in DOCUMENT_KINDS.items()
        ],
        "accepted": uploads.ACCEPTED,
        "entries": audit.history(found, request.user),
        "can_edit": request.user.role == Role.PARTICIPANT,
        "can_cut": request.user.role == Role.STAFF,
    }
    return render(request, "claims/statements/statement.html", context)


def report(request: Request, pk: int) -> HttpResponseBase:
    found = own_statement(request, pk)
    version = version_named(found, request.GET.get("version", ""))
    if printed := fuel_report.request(version):
        name = f"{found}-fuel-report-{version.figures.period}-version-{version.number}.pdf"
        return files.attachment(printed, name)
    page = render(request, "claims/statements/printing.html", {"title": "Fuel report", "version": version})
    page["Refresh"] = "3"
    return page


def document(request: Request, pk: int) -> HttpResponseBase:
    found = get_object_or_404(StatementDocument.objects.visible_to(request.user), pk=pk)
    return files.attachment(found.file, found.name)


@roles(Role.PARTICIPANT)
def upload(request: Request, pk: int) -> HttpResponse:
    found = own_statement(request, pk)
    return form_page(
        request,
        UploadForm(**bound(request)),
        lambda data: statements.add_documents(
            request.user, pk, [(data["kind"], file) for file in data["uploads"]]
        ),
        title=f"Add documents to the cost statement of {found.plant}",
        button="Add documents",
        back=f"{found.get_absolute_url()}#documents",
    )


@require_POST
@roles(Role.PARTICIPANT)
def remove_document(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(StatementDocument.objects.visible_to(request.user), pk=pk)
    statements.remove_document(request.user, found)
    messages.success(
        request, f"{found.name} is removed. It still counts for claims that were submitted with it."
    )
    return redirect(f"{found.statement.get_absolute_url()}#documents")


def came_from(request: Request, found: CostStatement) -> Claim | None:
    """Find the claim that the reviewer was looking at, if the link names one."""
    claims = statement_lookup.claims_of(found)
    return next((own for own in claims if str(own.pk) == request.GET.get("claim")), None)


def _preview(plan: cuts.Plan) -> Preview:
    rows = [
        Row(own.claim.reference, own.before, own.after, own.claim.get_absolute_url()) for own in plan.effects
    ]
    change = f"The statement's rate goes from {peso(plan.rate_before)} to {peso(plan.rate_after)} a MWh."
    notes = [] if plan.rate_before == plan.rate_after else [change]
    if not rows:
        notes.append("No undecided claim uses this statement at present.")
    if statement_lookup.claims_of(plan.statement).exclude(awards=None).exists():
        notes.append(
            "Approved claims stay as they are. Staff are told of any that an adjustment would change."
        )
    return Preview(plan.text, rows, notes)


@roles(Role.STAFF)
def lower(request: Request, pk: int) -> HttpResponse:
    found = own_statement(request, pk)
    version = version_named(found, request.GET.get("version", ""))

    return change_page(
        request,
        LowerLineForm(version, initial={"line": request.GET.get("line")}, **bound(request)),
        lambda data: _preview(cuts.lowering(version, data["line"], data["allowed"])),
        lambda data: cuts.lower(request.user, version, data["line"], data["allowed"], data["reason"]).text,
        title="Lower a line",
        lead=f"Cost statement {version}, of {found.plant}. The cut holds for every undecided claim that uses "
        "the statement, and lasts until staff lift it.",
        back=(came_from(request, found) or version).get_absolute_url(),
    )


@roles(Role.STAFF)
def lift_cut(request: Request, pk: int) -> HttpResponse:
    cut = get_object_or_404(StatementCut, pk=pk)

    return change_page(
        request,
        ActionForm(**bound(request)),
        lambda _: _preview(cuts.lifting(cut)),
        lambda data: cuts.lift(request.user, cut, data["reason"]).text,
        at_once={},
        title="Lift the cut",
        back=(came_from(request, cut.statement) or cut.statement).get_absolute_url(),
    )

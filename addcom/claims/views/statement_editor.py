"""Entering a plant's cost statement for a billing period."""

import re

from django.contrib import messages
from django.http import HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.urls import reverse

from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.claims.forms import statement as statement_form
from addcom.claims.forms.statement import FUELS, STARTS, VOM, StatementForm
from addcom.claims.models import CostStatement
from addcom.claims.rules import statement_checks
from addcom.claims.rules.evidence import FUEL_REPORTS
from addcom.claims.rules.findings import BURN_NOTHING
from addcom.claims.services.costs import invoice_sheets, statement_breakdown, statements
from addcom.claims.services.costs.support import has_lapsed
from addcom.claims.views.statements import own_statement
from addcom.core import clock
from addcom.core.errors import Forbidden, Invalid, Refusal
from addcom.core.words import counted
from addcom.market.rules.intervals import period_days, period_of
from addcom.market.sheets import Unanswered

LIST_NAMES = rf"{FUELS}|{VOM}|{STARTS}|{FUELS}-[0-9]{{1,4}}-buy"


def _choices(request: Request, period: str, editing: CostStatement | None) -> dict[str, str]:
    """List the user's units that no other statement of the period has, each with its technology."""
    assert request.user.organisation_id is not None
    statements_there = CostStatement.objects.visible_to(request.user).filter(period=period)
    taken = {unit for other in statements_there if other != editing for unit in other.units}
    return {
        unit: f"{unit} ({', '.join(sorted(technologies))})" if technologies else unit
        for unit, technologies in statements.own_units(request.user.organisation_id, period).items()
        if unit not in taken
    }


def _first_draft(request: Request, period: str) -> tuple[QueryDict, CostStatement | None]:
    """Start from the plant's last statement, or else with the rows that its technology needs."""
    assert request.user.organisation_id is not None
    units = request.GET.getlist("unit")
    earlier = statements.earlier_statements(request.user.organisation_id, period)
    last = next((own for own in earlier if set(units) & set(own.units)), None)
    if last is None and not units and len(earlier) == 1:
        last = earlier[0]
    if last:
        data = statement_form.data_of(statements.carried_forward(last, period), carried_forward=True)
    else:
        data, own = QueryDict(mutable=True), statements.own_units(request.user.organisation_id, period)
        units = units or (list(own) if len(own) == 1 else [])
        technologies = {technology for unit in units for technology in own.get(unit) or [""]}
        if not technologies or technologies - set(BURN_NOTHING):
            fuel = statement_form.add_row(data, FUELS, name="")
            statement_form.add_row(data, f"{fuel}-buy")
    data.setlist("units", sorted({*units, *data.getlist("units")}))
    return data, last


def _take_in_sheets(request: Request, period: str, data: QueryDict) -> list[str]:
    """Turn what was pasted or attached into rows, and return what there is to say of it."""
    said = []
    for key in [*request.POST, *request.FILES]:
        how, _, list_name = key.partition(":")
        if how not in ("paste", "sheet") or not re.fullmatch(LIST_NAMES, list_name):
            continue
        if key in request.FILES:
            sent = request.FILES.getlist(key)[0]
            content, name = sent.read((invoice_sheets.MAX_MB << 20) + 1), sent.name or "The file"
        elif pasted := data.get(key, "").strip("\r\n "):
            content, name = f"{pasted}\n".encode(errors="replace"), "What you pasted"
        else:
            continue
        fuel = list_name.removesuffix("-buy")
        read = invoice_sheets.read(
            content,
            name,
            None if list_name == VOM else data.get(f"{fuel}-name", ""),
            measure=data.get(f"{fuel}-measure", ""),
            period=period,
            dates=data.get("dates", ""),
            pasted=key not in request.FILES,
        )
        data.pop(key, None)
        statement_form.add_invoices(data, list_name, read.invoices)
        said += [f"Added {counted(len(read.invoices), 'invoice')}.", *read.notes]
    return said


def _rate(form: StatementForm) -> dict[str, object]:
    try:
        figures = form.figures()
        statement_checks.check(figures)
    except Invalid as problem:
        return {"problem": f"The rate is shown here once the figures are complete. {problem}"}
    return {"breakdown": statement_breakdown.as_stated(figures, statement_breakdown.loaded_energy(figures))}


def _say_saved(request: Request, saved: CostStatement) -> None:
    reports = saved.documents.filter(kind__in=FUEL_REPORTS, removed_at=None)
    if reports and all(has_lapsed(own, saved.latest) for own in reports):
        lapsed = "The figures have changed, so the fuel report has lapsed: add one that certifies these."
        messages.warning(request, f"{lapsed} The cost statement of {saved.plant} is saved.")
    else:
        messages.success(request, f"The cost statement of {saved.plant} is saved.")


def _editor(
    request: Request, period: str, editing: CostStatement | None, data: QueryDict, **context: object
) -> HttpResponse:
    back = reverse("month_of", args=[period])
    documents = list(editing.documents.filter(removed_at=None)) if editing else []
    choices = _choices(request, period, editing)
    if "HX-Request" in request.headers:
        return render(
            request, "claims/statements/rate.html", _rate(StatementForm(data, period, choices, documents))
        )
    error, said, focus = "", [], ""
    try:
        said = _take_in_sheets(request, period, data)
    except Invalid as refusal:
        error = context["sheet_failed"] = str(refusal)
        context["date_orders"] = refusal.choices if isinstance(refusal, Unanswered) else []
    if re.fullmatch(LIST_NAMES, request.POST.get("add", "")):
        focus = statement_form.add_row(data, request.POST["add"])
    if request.POST.get("remove"):
        statement_form.remove_row(data, request.POST["remove"])
    form = StatementForm(data, period, choices, documents)
    # Whatever the reader had to say of a sheet is seen before its rows are saved.
    saving = "save" in request.POST and not error and all(text.startswith("Added ") for text in said)
    if saving:
        try:
            saved = statements.save(
                request.user,
                form.figures(),
                editing.pk if editing else None,
                form.head.cleaned_data["version"],
            )
        except Forbidden:
            raise
        except Refusal as refusal:
            error = str(refusal)
        else:
            _say_saved(request, saved)
            return redirect(f"{back}#statements")
    rate = _rate(form)
    form.hide_errors(only_of_empty_rows=saving)
    for part in form.parts():
        if part.prefix == focus:
            next(iter(part.fields.values())).widget.attrs["autofocus"] = True
    context |= {
        "form": form,
        "period": period,
        "days": period_days(period),
        "back": back,
        "error": error,
        "said": said,
    }
    return render(
        request,
        "claims/statements/editor.html",
        {"title": "Cost statement", "editing": editing, **context, **rate},
    )


@roles(Role.PARTICIPANT)
def new_statement(request: Request) -> HttpResponse:
    period = request.GET.get("period") or period_of(clock.today())
    period_days(period)
    if request.method == "POST":
        return _editor(request, period, None, request.POST.copy())
    there = CostStatement.objects.visible_to(request.user).filter(period=period)
    units = set(request.GET.getlist("unit"))
    for found in there:
        if units and units <= set(found.units):
            return redirect("edit_cost_statement", found.pk)
    data, last = _first_draft(request, period)
    return _editor(request, period, None, data, carried_from=last)


@roles(Role.PARTICIPANT)
def edit_statement(request: Request, pk: int) -> HttpResponse:
    found = own_statement(request, pk)
    if request.method == "POST":
        return _editor(request, found.period, found, request.POST.copy())
    data = statement_form.data_of(found.latest.figures)
    data["version"] = str(found.latest.number)
    return _editor(request, found.period, found, data)

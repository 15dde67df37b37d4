"""The yearly review of the standards (FASMD 4.4.3), and transition periods."""

from dataclasses import replace

import django_tables2 as tables
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404
from django.urls import reverse
from django.utils.html import format_html

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.compliance import forms
from addcom.compliance.models import Transition
from addcom.compliance.rules.score import RESULTS
from addcom.compliance.services import transitions
from addcom.compliance.services.reports import report_files
from addcom.compliance.services.scoring import fleet, results
from addcom.compliance.views import common
from addcom.core import lists
from addcom.core.web import bound, form_page
from addcom.market import current


class TrialTable(common.UnitTable):
    before = lists.Column("As in force")
    verdict = lists.BadgeColumn("As tried")
    change = lists.Column()


@roles(Role.STAFF, Role.ADMIN)
def review(request: Request) -> HttpResponseBase:
    year = common.asked_year(request)
    page, shown = common.year_context(year), results.shown(year)
    in_force = fleet.standards(year, current.rulebook())
    usual = {name: field.initial for name, field in forms.StandardsForm(in_force).fields.items()}
    form = forms.StandardsForm(in_force, data={**usual, **request.GET.dict(), "year": year})
    form.fields = {
        "year": common.choice("Year", [(str(y), str(y)) for y in page["years"]], "Latest"),
        **form.fields,
    }
    tried = form.standards() if form.is_valid() else in_force
    scores = results.visible_to(request.user, shown.scoring)
    trials = [replace(score, standard=tried[score.technology]) for score in scores]
    rows = [
        {
            **vars(trial),
            "year": year,
            "before": RESULTS[score.result],
            "verdict": trial.verdict,
            "tone": trial.tone,
            "change": f"Would {trial.result} instead" if trial.result != score.result else None,
        }
        for score, trial in zip(scores, trials, strict=True)
    ]
    return lists.list_page(
        request,
        sorted(rows, key=lambda row: row["change"] is None),
        TrialTable,
        title="Review the standards",
        search=["unit", "participant", "technology"],
        empty="No must-dispatch unit has been scored. Upload a Units file and the forecasts.",
        template="compliance/review.html",
        filter_form=form,
        always_filter=True,
        in_force=in_force,
        before=report_files.tally(scores),
        after=report_files.tally(trials),
        changed=sum(row["change"] is not None for row in rows),
        **vars(shown),
        **page,
    )


class TransitionTable(tables.Table):
    first_day = lists.DayColumn("First day")
    last_day = lists.DayColumn("Last day")
    authority = lists.Column("Set by")
    act = lists.Column("Action", accessor="act", orderable=False, exclude_from_export=True)

    def render_act(self, value: tuple[str, str]) -> str:
        return format_html('<a href="{}">{}</a>', *value)


@roles(Role.STAFF, Role.ADMIN)
def transition_list(request: Request) -> HttpResponseBase:
    if request.user.role == Role.STAFF:
        route, label = "prepare_transition_report", "Prepare its report"
    else:
        route, label = "cancel_transition", "Remove it"
    rows = [
        {**row, "act": None if request.user.reads_only else (reverse(route, args=[row["id"]]), label)}
        for row in Transition.objects.current().values()
    ]
    return lists.list_page(
        request,
        rows,
        TransitionTable,
        title="Transition periods",
        lead="A unit that fails a year whose last day is in one is not liable to sanction (FASMD 4.5.2). "
        "Before a period ends, the Market Operator reports on it and proposes standards.",
        search=["authority"],
        empty="There is none. An administrator records one when the Department of Energy sets it.",
        template="compliance/transitions.html",
        entries=audit.history(transitions.SUBJECT, request.user),
    )


@roles(Role.ADMIN)
def add_transition(request: Request) -> HttpResponse:
    return form_page(
        request,
        forms.TransitionForm(**bound(request)),
        lambda data: transitions.add(request.user, **data),
        title="Set a transition period",
        lead="It lifts sanctions for each year whose last day, 25 December, falls in it. "
        "Issued reports do not change.",
        button="Set it",
        back=reverse("transitions"),
    )


@roles(Role.ADMIN)
def cancel_transition(request: Request, pk: int) -> HttpResponse:
    period = get_object_or_404(Transition, pk=pk)
    return form_page(
        request,
        forms.ReasonForm(**bound(request)),
        lambda data: transitions.cancel(request.user, period, data["reason"]),
        title=f"Remove the transition period from {period}",
        lead="Units that fail in it become liable to sanction. Issued reports do not change.",
        button="Remove the period",
        back=reverse("transitions"),
    )

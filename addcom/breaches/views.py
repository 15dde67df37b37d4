"""The administrator's breach register."""

from functools import partial

import django_filters
import django_tables2 as tables
from django import forms
from django.contrib import messages
from django.core.exceptions import ValidationError
from django.db.models import Count, Max, QuerySet
from django.http import HttpResponse, QueryDict
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from addcom.accounts import audit
from addcom.accounts.access import Request, roles
from addcom.accounts.models import Role
from addcom.breaches import services
from addcom.breaches.models import Breach, Party
from addcom.core import lists
from addcom.core.forms import Cleaned, TextField
from addcom.core.web import bound, form_page
from addcom.core.words import counted

LARGEST_ID = 2**31 - 1
SEARCH = ["summary", "step", "holder", "participant__code"]


class BreachTable(tables.Table):
    id = lists.Column("Choose", orderable=False, exclude_from_export=True)
    due = lists.DayColumn("Was due")
    step = lists.Column(linkify=True)
    party = lists.Column("Whose")
    summary = lists.Column("What happened", orderable=False, attrs={"td": {"class": "prose wide"}})
    clause = lists.Column(attrs={"td": {"class": "nowrap"}})
    participant = lists.Column(accessor="participant__code", verbose_name="Participant")
    amount = lists.MoneyColumn("At stake")
    holder = lists.Column("Held by")
    status = lists.BadgeColumn(order_by="closed_at")


class RegisterTable(BreachTable):
    """On the page, a breach's particulars stand under its words. An export gives each a column."""

    class Meta:
        exclude = ["party", "clause", "holder"]

    def render_summary(self, record: Breach) -> str:
        held = f", held by {record.holder}" if record.holder else ""
        about = f"{record.get_party_display()}'s deadline under {record.clause}{held}"
        return format_html('{} <span class="hint block">{}</span>', record.summary, about)

    def render_id(self, record: Breach) -> str:
        if record.closed_at:
            return ""
        box = '<input type="checkbox" form="closing" name="breach" value="{}" aria-label="Choose: {}">'
        return format_html(box, record.pk, record.summary)


class AuditorsTable(RegisterTable):
    class Meta:
        exclude = ["id", *RegisterTable.Meta.exclude]


class NeverFiledTable(BreachTable):
    class Meta:
        exclude = ["id", "party", "amount", "holder"]


def _choices(field: str) -> list[tuple[str, str]]:
    values = Breach.objects.in_register().exclude(**{f"{field}__isnull": True}).order_by(field)
    return [(value, value) for value in values.values_list(field, flat=True).distinct()]


class BreachFilter(django_filters.FilterSet):
    party = django_filters.ChoiceFilter(label="Whose", choices=Party.choices, empty_label="Anyone's")
    step = django_filters.ChoiceFilter(label="Step", choices=partial(_choices, "step"), empty_label="Any")
    participant = django_filters.ChoiceFilter(
        "participant__code",
        label="Participant",
        choices=partial(_choices, "participant__code"),
        empty_label="Any",
    )
    since = lists.DayFilter("due", "gte", label="Due from")
    until = lists.DayFilter("due", "lte", label="Due to")
    status = lists.DefaultFilter(
        label="Status", choices=[("closed", "Closed"), ("all", "Any")], empty_label="Open"
    )

    def filter_queryset(self, queryset: QuerySet[Breach]) -> QuerySet[Breach]:
        found, status = super().filter_queryset(queryset), self.form.cleaned_data.get("status")
        return found if status == "all" else found.filter(closed_at__isnull=not status)


class NoteForm(forms.Form):
    note = TextField(help_text="What caused it, and what was done.")


def _matching(query: QueryDict) -> QuerySet[Breach]:
    filters = BreachFilter(query, Breach.objects.in_register())
    if not filters.is_valid():
        return Breach.objects.none()
    return lists.matching(filters.qs, SEARCH, query.get("q", "")).filter(closed_at=None)


@roles(Role.ADMIN)
def register(request: Request) -> HttpResponseBase:
    table = AuditorsTable if request.user.reads_only else RegisterTable
    return lists.list_page(
        request,
        Breach.objects.in_register().select_related("participant").order_by("-due", "-pk"),
        BreachTable if "export" in request.GET else table,
        title="Breach register",
        lead="Every missed deadline, and whose it was.",
        search=SEARCH,
        filters=BreachFilter,
        empty="No breach is open. A missed deadline is entered here as soon as it passes.",
        template="breaches/register.html",
        always_filter=True,
        open=_matching(request.GET).aggregate(count=Count("pk"), newest=Max("pk")),
    )


@roles(Role.ADMIN)
def never_filed(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        Breach.objects.never_filed().select_related("participant").order_by("-due", "-pk"),
        NeverFiledTable,
        title="Earlier “Never filed” entries",
        lead="The register used to hold these. They are no breaches, and are kept here with their notes.",
        search=SEARCH,
        empty="The register never held such an entry.",
        template="breaches/never_filed.html",
    )


def _chosen(request: Request) -> list[int]:
    """The ticked ones, or all that the list matched. One recorded after the page was opened is left out."""
    if "everything" in request.POST:
        newest = forms.IntegerField(max_value=LARGEST_ID).clean(request.POST["everything"])
        rows = _matching(QueryDict(request.POST.get("query", ""))).filter(pk__lte=newest)
        return list(rows.values_list("pk", flat=True))
    field = forms.IntegerField(min_value=1, max_value=LARGEST_ID)
    return [field.clean(value) for value in request.POST.getlist("breach")]


@require_POST
@roles(Role.ADMIN)
def close(request: Request) -> HttpResponse:
    """Shows what was chosen and asks for the note. The same form, with the note, closes them."""
    try:
        chosen = Breach.objects.still_open().filter(pk__in=_chosen(request)).order_by("-due", "-pk")
    except ValidationError:
        chosen = Breach.objects.none()
    back = f"{reverse('breaches')}?{QueryDict(request.POST.get('query', '')).urlencode()}"
    if not chosen:
        messages.error(request, "Tick at least one open breach first.")
        return redirect(back)
    form = NoteForm(request.POST if "note" in request.POST else None)

    def close_them(data: Cleaned) -> None:
        closed = services.close_all(request.user, [found.pk for found in chosen], data["note"])
        messages.success(request, f"Closed {counted(closed, 'breach', 'breaches')}.")

    names = ("breach", "everything", "query")
    return form_page(
        request,
        form,
        close_them,
        title=f"Close {counted(len(chosen), 'breach', 'breaches')}",
        button="Close them with this note",
        back=back,
        template="breaches/close.html",
        chosen=chosen,
        kept=[(name, value) for name in names for value in request.POST.getlist(name)],
    )


@roles(Role.ADMIN)
def breach(request: Request, pk: int) -> HttpResponse:
    found = get_object_or_404(Breach, pk=pk)

    def annotate(data: Cleaned) -> None:
        services.annotate(request.user, found, data["note"], close="close" in request.POST)

    return form_page(
        request,
        NoteForm(**bound(request)),
        annotate,
        title=found.step if found.never_filed else f"Missed deadline: {found.step.lower()}",
        button="Add the note",
        back=found.get_absolute_url(),
        template="breaches/breach.html",
        breach=found,
        entries=audit.history(found, request.user),
    )

"""A user's notices."""

import django_filters
import django_tables2 as tables
from django import forms
from django.db.models import Max
from django.http import HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect
from django.urls import reverse
from django.views.decorators.http import require_POST

from addcom.accounts import notices
from addcom.accounts.access import Request
from addcom.core import lists


class NoticeTable(tables.Table):
    status = lists.BadgeColumn(order_by="read_at")
    created_at = lists.DayColumn("When")
    title = lists.Column("Notice", linkify=True, attrs=lists.PROSE)
    body = lists.Column("Detail", orderable=False, attrs=lists.PROSE)


class NoticeFilter(django_filters.FilterSet):
    new = django_filters.TypedChoiceFilter(
        "read_at",
        "isnull",
        label="Status",
        choices=[("", "Any"), ("yes", "New"), ("no", "Read")],
        coerce=lambda choice: choice == "yes",
    )
    since = lists.DayFilter("created_at", "date__gte", label="From")


class ReadForm(forms.Form):
    newest = forms.IntegerField(min_value=0)


def notice_list(request: Request) -> HttpResponseBase:
    return lists.list_page(
        request,
        notices.of(request.user).order_by("-created_at", "-pk"),
        NoticeTable,
        title="Notices",
        search=["title", "body"],
        filters=NoticeFilter,
        empty="There is nothing yet. New entitlements, coming deadlines and changes to claims appear here.",
        template="accounts/notices.html",
        **notices.unread(request.user).aggregate(newest=Max("pk")),
    )


def follow(request: Request, pk: int) -> HttpResponse:
    notice = get_object_or_404(request.user.notices, pk=pk)
    acting = request.user.acting_for(notice.organisation_id)
    notices.mark_read(notices.unread(acting).filter(pk=pk))
    return redirect(acting.link_to(notice.url or reverse("notices")))


@require_POST
def read_all(request: Request) -> HttpResponse:
    """Only as far as the page had shown: one that has come since stays new."""
    form = ReadForm(request.POST)
    if form.is_valid():
        notices.mark_read(notices.unread(request.user).filter(pk__lte=form.cleaned_data["newest"]))
    return redirect("notices")

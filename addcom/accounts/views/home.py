"""The pages that every role shares: signing in, the first page, search and notices."""

import django_filters
import django_tables2 as tables
from allauth.account.views import LoginView, password_change
from django import forms
from django.db.models import Max
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.middleware.csrf import rotate_token
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.http import url_has_allowed_host_and_scheme
from django.views.decorators.http import require_POST

from addcom.accounts import feed, notices
from addcom.accounts.access import Request, roles
from addcom.accounts.middleware import COMPANY
from addcom.accounts.models import Role, User
from addcom.core import hooks, lists
from addcom.core.errors import Refusal

sign_in = LoginView.as_view(extra_context={"has_users": lambda: User.objects.exists()})


def change_password(request: Request) -> HttpResponse:
    if not request.user.has_usable_password():
        raise Refusal("You have no password to change. If you need one, ask an administrator for a link.")
    return password_change(request)


def _first_page(user: User) -> str:
    return next(hooks.LANDING.collect(user), "search")


@roles(Role.PARTICIPANT)
def companies(request: Request) -> HttpResponse:
    """Show the deadlines of all the user's companies."""
    context = {
        "title": "Your companies",
        "companies": [(one, notices.unread(one).count()) for one in request.user.in_each_company()],
        "deadlines": [(one, due, one.link_to(due.url)) for one, due in feed.deadlines_of(request.user)],
    }
    return render(request, "accounts/companies.html", context)


@roles(Role.PARTICIPANT)
def act_for(request: Request, pk: int) -> HttpResponse:
    """Choose a company. Forms that are open in other tabs go stale, so that none is sent under it."""
    if pk not in request.user.companies:
        raise Http404
    if pk != request.user.organisation_id:
        rotate_token(request)
    request.session[COMPANY] = pk
    url = request.GET.get("next", "")
    is_ours = url.startswith("/") and url_has_allowed_host_and_scheme(url, None)
    return redirect(url if is_ours else _first_page(request.user.acting_for(pk)))


def home(request: Request) -> HttpResponse:
    return redirect("companies" if request.user.has_several_companies else _first_page(request.user))


def search(request: Request) -> HttpResponse:
    text = request.GET.get("q", "").replace("\0", "").strip()[:100]
    found = list(hooks.SEARCH.collect(request.user, text)) if text else []
    exact = [result for result in found if result.exact]
    if len(exact) == 1:
        return redirect(exact[0].url)
    return render(request, "accounts/search.html", {"title": "Search", "text": text, "found": found})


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

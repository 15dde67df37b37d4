"""A user's API tokens and calendar feed. A secret is shown once, on the answer that makes it."""

import django_tables2 as tables
from django.conf import settings
from django.contrib import messages
from django.contrib.auth.decorators import login_not_required
from django.http import Http404, HttpRequest, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.views.decorators.cache import never_cache
from django.views.decorators.http import require_POST, require_safe

from addcom.accounts import feed, tokens
from addcom.accounts.access import Request
from addcom.accounts.forms import TokenForm
from addcom.accounts.models import Role, Token
from addcom.core import lists
from addcom.core.forms import attempt
from addcom.core.web import bound


class TokenTable(tables.Table):
    name = lists.Column(default="Unnamed")
    created_at = lists.DayColumn("Made")
    used_at = lists.DayColumn("Last used", default="Never")
    expires_at = lists.DayColumn("Ends")
    action = tables.TemplateColumn(
        template_name="accounts/revoke.html", orderable=False, exclude_from_export=True
    )


@never_cache
def token_list(request: Request) -> HttpResponseBase:
    form = TokenForm(**bound(request))
    secret = attempt(form, lambda data: tokens.issue(request.user, data["name"]))
    return lists.list_page(
        request,
        tokens.of(request.user).order_by("-pk"),
        TokenTable,
        title="API tokens",
        search=["name"],
        empty="You have no token. Make one above if a script is to act as you.",
        template="accounts/tokens.html",
        form=TokenForm() if secret else form,
        secret=secret,
    )


@require_POST
def revoke(request: Request, pk: int) -> HttpResponse:
    user = request.user
    token = get_object_or_404(Token.objects.all() if user.role == Role.ADMIN else user.tokens.all(), pk=pk)
    tokens.revoke(user, token)
    messages.success(request, f"The {token} is revoked.")
    if token.user != user:
        return redirect(token.user)
    return redirect("tokens" if token.kind == Token.Kind.API else "calendar")


@never_cache
def calendar(request: Request) -> HttpResponse:
    address = None
    if request.method == "POST":
        secret = tokens.issue(request.user, kind=Token.Kind.FEED)
        address = settings.SITE_URL + reverse("calendar_feed", args=[secret])
    token = request.user.tokens.filter(kind=Token.Kind.FEED).first()
    context = {"title": "Calendar feed", "token": token, "address": address}
    return render(request, "accounts/calendar.html", context)


@login_not_required
@require_safe
@never_cache
def calendar_feed(request: HttpRequest, secret: str) -> HttpResponse:
    user = tokens.holder(secret, Token.Kind.FEED)
    if user is None:
        raise Http404
    return HttpResponse(feed.calendar_of(user), content_type="text/calendar; charset=utf-8")

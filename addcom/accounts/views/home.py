"""The pages that every role shares."""

from allauth.account.views import LoginView, password_change
from django.http import HttpResponse
from django.shortcuts import redirect, render

from addcom.accounts.access import Request
from addcom.accounts.models import User
from addcom.core import hooks
from addcom.core.errors import Refusal

sign_in = LoginView.as_view(extra_context={"has_users": lambda: User.objects.exists()})


def change_password(request: Request) -> HttpResponse:
    if not request.user.has_usable_password():
        raise Refusal("You have no password to change. If you need one, ask an administrator for a link.")
    return password_change(request)


def home(request: Request) -> HttpResponse:
    return redirect(next(hooks.LANDING.collect(request.user), "search"))


def search(request: Request) -> HttpResponse:
    text = request.GET.get("q", "").replace("\0", "").strip()[:100]
    found = list(hooks.SEARCH.collect(request.user, text)) if text else []
    exact = [result for result in found if result.exact]
    if len(exact) == 1:
        return redirect(exact[0].url)
    return render(request, "accounts/search.html", {"title": "Search", "text": text, "found": found})

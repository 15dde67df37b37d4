"""Who counts as signed in."""

from contextlib import suppress
from typing import Any

from django.conf import settings
from django.contrib import auth, messages
from django.contrib.auth.middleware import LoginRequiredMiddleware
from django.contrib.auth.views import redirect_to_login
from django.contrib.sessions.backends.base import UpdateError
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.utils.deprecation import MiddlewareMixin
from django_htmx.http import HTMX_STOP_POLLING

from addcom.accounts.sign_in import second_factor
from addcom.core import clock
from addcom.core.db import write_aside

LAST_ACTIVE = "last_active"
NOTED_EVERY = 30  # Seconds. Most requests then need not write to the database.
BEFORE_SECOND_FACTOR = {"mfa_activate_totp", "account_reauthenticate", "account_logout"}


def note_activity(request: HttpRequest) -> None:
    request.session[LAST_ACTIVE] = clock.now().timestamp()


def is_automatic(request: HttpRequest) -> bool:
    """Pages use htmx only to poll and to fill themselves in, never for something that the user does."""
    return "HX-Request" in request.headers


class IdleSignOut(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> None:
        if request.path.startswith(("/api/", "/healthz")) or LAST_ACTIVE not in request.session:
            return
        idle = clock.now().timestamp() - request.session[LAST_ACTIVE]
        limit = settings.IDLE_SIGN_OUT.total_seconds()
        if idle > limit:
            auth.logout(request)
            messages.info(request, f"You were signed out after {limit / 60:.0f} idle minutes.")
        elif idle > NOTED_EVERY and not is_automatic(request):
            note_activity(request)
            with suppress(UpdateError):  # It has just been signed out elsewhere.
                write_aside(request.session.save)
            request.session.modified = False  # Or it would be saved again, waiting for any writer.


class SignInRequired(LoginRequiredMiddleware):
    def handle_no_permission(self, request: HttpRequest, view_func: Any) -> Any:
        if is_automatic(request):
            return render(request, "accounts/signed_out.html", status=HTMX_STOP_POLLING)
        if request.method != "POST":
            return super().handle_no_permission(request, view_func)
        messages.warning(request, "Nothing was saved. Sign in to go back to the form, then send it again.")
        return redirect_to_login(request.headers.get("Referer") or request.get_full_path())


class SecondFactorRequired(MiddlewareMixin):
    def process_view(self, request: HttpRequest, view: Any, *_: Any) -> HttpResponse | None:
        route = request.resolver_match and request.resolver_match.view_name
        if not getattr(view, "login_required", True) or route in BEFORE_SECOND_FACTOR:
            return None
        user = request.user
        if user.is_authenticated and second_factor.is_required_of(user) and not second_factor.is_set_up(user):
            return redirect("mfa_activate_totp")
        return None

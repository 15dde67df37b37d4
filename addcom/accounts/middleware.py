"""Who counts as signed in, and for which company."""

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

from addcom.accounts import access
from addcom.accounts.sign_in import second_factor
from addcom.core import clock
from addcom.core.errors import Forbidden

LAST_ACTIVE, COMPANY = "last_active", "company"  # Keys of the session.
NO_SESSION = ("/api/", "/healthz", "/metrics")
NOTED_EVERY = 30  # Seconds. Most requests then need not write to the database.
BEFORE_SECOND_FACTOR = {"mfa_activate_totp", "account_reauthenticate", "account_logout"}


def note_activity(request: HttpRequest) -> None:
    request.session[LAST_ACTIVE] = clock.now().timestamp()


def is_automatic(request: HttpRequest) -> bool:
    """Pages use htmx only to poll and to fill themselves in, never for something that the user does."""
    return "HX-Request" in request.headers


class IdleSignOut(MiddlewareMixin):
    def process_request(self, request: HttpRequest) -> None:
        if request.path.startswith(NO_SESSION) or LAST_ACTIVE not in request.session:
            return
        idle = clock.now().timestamp() - request.session[LAST_ACTIVE]
        limit = settings.IDLE_SIGN_OUT.total_seconds()
        if idle > limit:
            auth.logout(request)
            messages.info(request, f"You were signed out after {limit / 60:.0f} idle minutes.")
        elif idle > NOTED_EVERY and not is_automatic(request):
            note_activity(request)
            with suppress(UpdateError):  # A database that cannot be written must not stop reading.
                request.session.save()
            request.session.modified = False


class SignInRequired(LoginRequiredMiddleware):
    def handle_no_permission(self, request: HttpRequest, view_func: Any) -> Any:
        if is_automatic(request):
            return render(request, "accounts/signed_out.html", status=HTMX_STOP_POLLING)
        if request.method != "POST":
            return super().handle_no_permission(request, view_func)
        messages.warning(request, "Nothing was saved. Sign in to go back to the form, then send it again.")
        return redirect_to_login(request.headers.get("Referer") or request.get_full_path())


def _choose_company(request: access.Request) -> None:
    """Set the company of this request. A session never passes to another company by itself."""
    user = request.user
    by_id = {str(pk): membership.organisation for pk, membership in user.companies.items()}
    chosen = str(request.session.get(COMPANY, user.organisation_id))
    if COMPANY in request.session and chosen not in by_id:
        auth.logout(request)
        messages.info(request, "You were signed out, because you no longer act for that company.")
        return
    if COMPANY not in request.session:
        request.session[COMPANY] = user.organisation_id
    # A page that polls names its own company, since another tab may have chosen a different one.
    user.organisation = by_id.get(request.headers.get("X-Company", "")) or by_id.get(chosen)


class Admission(MiddlewareMixin):
    """Sets the company that a user acts for, asks for a second factor, and holds an auditor to reading."""

    def process_request(self, request: access.Request) -> None:
        if request.path.startswith(NO_SESSION):
            return
        if request.user.is_authenticated and not request.user.is_operator:
            _choose_company(request)

    def process_view(self, request: access.Request, view: Any, *_: Any) -> HttpResponse | None:
        if request.path.startswith(NO_SESSION) or not request.user.is_authenticated:
            return None
        user, route = request.user, request.resolver_match and request.resolver_match.view_name
        is_guarded = getattr(view, "login_required", True) and route not in BEFORE_SECOND_FACTOR
        if is_guarded and second_factor.is_required_of(user) and not second_factor.is_set_up(user):
            return redirect("mfa_activate_totp")
        request.hides_forms = user.reads_only and not request.path.startswith(access.OWN_PAGES)
        try:
            access.admit(request, user)
        except Forbidden as refusal:
            return render(request, "refused.html", {"reason": refusal}, status=refusal.status)
        return None

"""The administrator's pages of users."""

from typing import Any

import django_filters
import django_tables2 as tables
from allauth.mfa.models import Authenticator
from django import forms
from django.conf import settings
from django.db.models import Case, Exists, OuterRef, QuerySet, Value, When
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, render
from django.urls import reverse
from django.utils.cache import add_never_cache_headers
from django.views.decorators.http import require_POST

from addcom.accounts import audit, passwords, second_factor, users
from addcom.accounts.access import Request, roles
from addcom.accounts.forms import InvitationForm, SecondFactorRuleForm, UserForm
from addcom.accounts.models import Organisation, Role, User
from addcom.core import lists
from addcom.core.forms import attempt
from addcom.core.web import bound, form_page

HISTORY = 20
ACTS = {
    "deactivate": (
        users.deactivate,
        "Deactivate",
        "The user is signed out, and loses every API token and the calendar feed. The history stays.",
    ),
    "reactivate": (
        users.reactivate,
        "Reactivate",
        "The user can sign in again with the old password, and must make new tokens and a new feed.",
    ),
    "reset-second-factor": (
        second_factor.reset,
        "Reset the second factor of",
        "First make sure who is asking. The user is signed out, and the password alone then lets them in.",
    ),
}


class UserTable(tables.Table):
    username = lists.Column("User name", linkify=True)
    role = lists.Column()
    participant = lists.Column(accessor="organisation__code", verbose_name="Participant")
    email = lists.Column("Mail address")
    factor = lists.Column("Second factor")
    last_login = lists.DayColumn("Last sign-in", default="Never")
    status = lists.BadgeColumn(order_by="is_active")


class UserFilter(django_filters.FilterSet):
    role = django_filters.ChoiceFilter(choices=Role.choices, empty_label="Any")
    active = django_filters.ChoiceFilter(
        "is_active", label="Status", choices=[(True, "Active"), (False, "Deactivated")], empty_label="Any"
    )


def codes() -> QuerySet[Organisation, str]:
    return Organisation.objects.values_list("code", flat=True)


@roles(Role.ADMIN)
def user_list(request: Request) -> HttpResponseBase:
    has_factor = Exists(Authenticator.objects.filter(user=OuterRef("pk")))
    rows = User.objects.annotate(factor=Case(When(has_factor, then=Value("Yes")), default=Value("No")))
    return lists.list_page(
        request,
        rows.select_related("organisation").order_by("username"),
        UserTable,
        title="Users",
        search=["username", "email", "organisation__code"],
        filters=UserFilter,
        empty="Invite the first user.",
        template="accounts/users.html",
        factor_required=second_factor.is_required(),
    )


def show_link(request: Request, person: User, link: str) -> HttpResponse:
    context = {
        "title": f"Password link for {person}",
        "person": person,
        "link": link,
        "days": passwords.LINK_DAYS,
        "mail_goes_out": "smtp" in settings.EMAIL_BACKEND,
    }
    response = render(request, "accounts/password_link.html", context)
    add_never_cache_headers(response)
    return response


@roles(Role.ADMIN)
def invite(request: Request) -> HttpResponse:
    form = InvitationForm(**bound(request), initial={"role": request.GET.get("role")})
    if invited := attempt(form, lambda data: users.invite(request.user, **data)):
        return show_link(request, *invited)
    context = {
        "title": "Invite a user",
        "lead": "They get a link with which to choose their own password.",
        "button": "Invite",
        "back": reverse("users"),
    }
    return render(request, "accounts/invite.html", {**context, "form": form, "codes": codes()})


@roles(Role.ADMIN)
def user_page(request: Request, pk: int) -> HttpResponse:
    person = get_object_or_404(User, pk=pk)
    present = {"email": person.email, "role": person.role, "participant": person.organisation}

    def change(data: dict[str, Any]) -> User | None:
        users.change(request.user, pk, **data)
        return None if person == request.user else person  # Who stepped down cannot see this page.

    return form_page(
        request,
        UserForm(**bound(request), initial=present),
        change,
        title=person.username,
        button="Save",
        back=reverse("mfa_index"),
        done=f"{person} is saved.",
        template="accounts/user.html",
        person=person,
        codes=codes(),
        has_factor=second_factor.is_set_up(person),
        tokens=person.tokens.order_by("-pk"),
        entries=audit.history(person, request.user).reverse()[:HISTORY],
    )


@roles(Role.ADMIN)
@require_POST
def password_link(request: Request, pk: int) -> HttpResponse:
    return show_link(request, get_object_or_404(User, pk=pk), passwords.offer_link(request.user, pk))


@roles(Role.ADMIN)
def act(request: Request, pk: int, name: str) -> HttpResponse:
    person = get_object_or_404(User, pk=pk)
    if name not in ACTS:
        raise Http404
    service, verb, effect = ACTS[name]
    return form_page(
        request,
        forms.Form(**bound(request)),
        lambda _: service(request.user, pk),
        title=f"{verb} {person}?",
        lead=effect,
        button=f"{verb} {person}",
        back=person.get_absolute_url(),
        done="That is done.",
    )


@roles(Role.ADMIN)
def second_factor_rule(request: Request) -> HttpResponse:
    return form_page(
        request,
        SecondFactorRuleForm(**bound(request), initial={"required": second_factor.is_required()}),
        lambda data: second_factor.set_required(request.user, data["required"]),
        title="Second factor",
        lead="When it is required, those without one, you included, must set it up before anything else.",
        button="Save",
        back=reverse("users"),
        done="The rule is saved.",
    )

"""The pages of users: all of them for an administrator, a company's own for its managers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import django_filters
import django_tables2 as tables
from allauth.mfa.models import Authenticator
from django import forms
from django.contrib import messages
from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX
from django.db.models import Case, Exists, F, OuterRef, Q, QuerySet, Value, When
from django.http import Http404, HttpResponse
from django.http.response import HttpResponseBase
from django.shortcuts import get_object_or_404, redirect, render
from django.urls import reverse
from django.utils.cache import add_never_cache_headers
from django.utils.html import format_html
from django.views.decorators.http import require_POST

from addcom.accounts import audit, companies, mail, users
from addcom.accounts.access import Request, require, require_user_manager, user_managed_by, users_managed_by
from addcom.accounts.forms import InvitationForm, MembershipForm, UserForm
from addcom.accounts.models import Membership, Organisation, Role, User
from addcom.accounts.sign_in import passwords, second_factor, single_sign_on
from addcom.core import lists
from addcom.core.forms import Cleaned, attempt
from addcom.core.templatetags import ui
from addcom.core.web import bound, form_page

HISTORY = 20


@dataclass(frozen=True)
class Act:
    service: Callable[[User, int], None]
    verb: str
    effect: str
    done: str
    open_to_managers: bool = False


ACTS = {
    "deactivate": Act(
        users.deactivate,
        "Deactivate",
        "The user is signed out, and loses every API token and the calendar feed. The history stays.",
        done="is deactivated",
        open_to_managers=True,
    ),
    "reactivate": Act(
        users.reactivate,
        "Reactivate",
        "The user can sign in again with the old password, and must make new tokens and a new feed.",
        done="is active again",
        open_to_managers=True,
    ),
    "mail-again": Act(
        mail.send_again,
        "Mail the unread notices again to",
        "They go out in one message, within five minutes.",
        done="will be mailed the unread notices",
        open_to_managers=True,
    ),
    "reset-second-factor": Act(
        second_factor.reset,
        "Reset the second factor of",
        "First make sure who is asking. The user is signed out, and the password alone then lets them in.",
        done="no longer has a second factor",
    ),
    "reset-single-sign-on": Act(
        single_sign_on.unlink,
        "Reset the single sign-on of",
        "The user is signed out. Whoever next signs in at the provider with this user's address gets in.",
        done="is no longer tied to an account at the provider",
    ),
}


class UserTable(tables.Table):
    username = lists.Column("User name", linkify=True)
    role = lists.Column()
    participant = lists.Column()
    email = lists.Column("Mail address")
    manager = lists.Column("Manager", meaning="Can invite and deactivate the users of their own company.")
    factor = lists.Column("Second factor")
    last_login = lists.DayColumn("Last sign-in", default="Never")
    status = lists.BadgeColumn(order_by="is_active")


class EveryUserTable(UserTable):
    @cached_property
    def codes_in_use(self) -> set[str]:
        return companies.codes_in_use()

    def render_participant(self, value: str) -> str:
        if value in self.codes_in_use:
            return value
        return format_html("{} {}", value, ui.badge("No unit or statement", "warn"))


class ColleagueTable(UserTable):
    class Meta:
        exclude = ["role", "participant"]


class UserFilter(django_filters.FilterSet):
    role = django_filters.ChoiceFilter(choices=Role.choices, empty_label="Any")
    active = django_filters.ChoiceFilter(
        label="Status",
        choices=[("True", "Active"), ("invited", "Invited"), ("False", "Deactivated")],
        empty_label="Any",
        method="with_status",
    )

    def with_status(self, rows: QuerySet[User], _: str, status: str) -> QuerySet[User]:
        if status == "False":
            return rows.filter(is_active=False)
        not_joined = Q(password__startswith=UNUSABLE_PASSWORD_PREFIX, last_login=None)
        return rows.filter(not_joined if status == "invited" else ~not_joined, is_active=True)


def codes() -> QuerySet[Organisation, str]:
    return Organisation.objects.values_list("code", flat=True)


def user_list(request: Request) -> HttpResponseBase:
    """List the users, with a row for each company of theirs."""
    has_factor = Exists(Authenticator.objects.filter(user=OuterRef("pk")))
    rows = users_managed_by(request.user).annotate(
        participant=F("memberships__organisation__code"),
        factor=Case(When(has_factor, then=Value("Yes")), default=Value("No")),
        manager=Case(When(memberships__manages_users=True, then=Value("Yes")), default=Value("")),
    )
    sees_all = request.user.is_operator
    return lists.list_page(
        request,
        rows.order_by("username", "participant"),
        EveryUserTable if sees_all else ColleagueTable,
        title="Users" if sees_all else "Your company's users",
        search=["username", "email", "participant"],
        filters=UserFilter if sees_all else None,
        empty="Invite the first user.",
        template="accounts/users.html",
    )


def show_link(request: Request, person: User, link: str) -> HttpResponse:
    context = {
        "title": f"Password link for {person}",
        "person": person,
        "link": link,
        "days": passwords.LINK_DAYS,
        "units": companies.units_in_words(person),
        "code_warning": companies.warning(person) if request.user.is_operator else "",
    }
    response = render(request, "accounts/password_link.html", context)
    add_never_cache_headers(response)
    return response


def invite(request: Request) -> HttpResponse:
    manager = request.user
    require_user_manager(manager)
    form = InvitationForm(**bound(request), initial=request.GET.dict())
    form.limit_to(manager)
    own: dict[str, Any] = (
        {} if manager.is_operator else {"role": Role.PARTICIPANT, "participant": str(manager.organisation)}
    )
    invited = attempt(form, lambda data: users.invite(manager, **data | own))
    if invited and invited[1]:
        return show_link(request, *invited)
    if invited:
        person = invited[0]
        units = companies.units_in_words(person) or "no unit"
        messages.success(request, f"{person} now also acts for {person.organisation}, which owns {units}.")
        return redirect(person)
    context = {
        "title": "Invite a user",
        "lead": "They get a link with which to choose a password. One who already acts for another company "
        "keeps that sign-in: give their address, and no user name.",
        "button": "Invite",
        "back": reverse("users"),
        "form": form,
        "codes": codes() if manager.is_operator else [],
    }
    return render(request, "accounts/invite.html", context)


def _details(person: User) -> Cleaned:
    return {
        "email": person.email,
        "role": person.role,
        "participant": str(person.organisation or ""),
        "manages_users": person.manages_users,
    }


def user_page(request: Request, pk: int) -> HttpResponse:
    manager = request.user
    person = user_managed_by(manager, get_object_or_404(users_managed_by(manager), pk=pk).pk)
    form = UserForm(**bound(request), initial=_details(person))
    form.limit_to(manager)
    if person.has_several_companies:  # Each membership has a page of its own.
        form.fields = {"email": form.fields["email"]}

    def change(data: Cleaned) -> User | None:
        users.change(manager, pk, **_details(user_managed_by(manager, pk)) | data)
        return None if person == manager else person  # Who stepped down cannot see this page.

    for_administrators = {}
    if manager.is_operator:  # The history may name a company that the user was with before.
        for_administrators = {
            "codes": codes(),
            "code_warning": companies.warning(person),
            "tokens": person.tokens.order_by("-pk"),
            "entries": audit.history(person, manager).reverse()[:HISTORY],
        }
    return form_page(
        request,
        form,
        change,
        title=person.username,
        button="Save",
        back=reverse("mfa_index"),
        done=f"{person} is saved.",
        shown=lambda: _details(user_managed_by(manager, pk)),
        template="accounts/user.html",
        memberships=[
            one for one in person.companies.values() if manager.organisation_id in (None, one.organisation_id)
        ],
        person=person,
        has_factor=second_factor.is_set_up(person),
        is_linked=single_sign_on.is_linked(person),
        may_make_link=person.is_active and passwords.may_offer_link(manager, person),
        **for_administrators,
    )


def membership(request: Request, pk: int, company: int) -> HttpResponse:
    manager = request.user
    found = Membership.objects.filter(user__in=users_managed_by(manager), user=pk, organisation=company)
    own = get_object_or_404(found if manager.is_operator else found.filter(organisation=manager.organisation))

    def save(data: Cleaned) -> None:
        if "remove" in request.POST:
            users.remove_company(manager, pk, company)
        else:
            users.set_manager(manager, pk, company, data["manages_users"])

    return form_page(
        request,
        MembershipForm(**bound(request), initial={"manages_users": own.manages_users}),
        save,
        title=f"{own.user} in {own.organisation}",
        lead="Removing the user ends their tokens and notices for this company, and touches no other.",
        button="Save",
        back=reverse("users"),
        done=f"{own.user} is {'removed' if 'remove' in request.POST else 'saved'}.",
        shown=lambda: found.values("manages_users"),
        template="accounts/membership.html",
    )


@require_POST
def password_link(request: Request, pk: int) -> HttpResponse:
    person = get_object_or_404(users_managed_by(request.user), pk=pk)
    return show_link(request, person, passwords.offer_link(request.user, pk))


def act(request: Request, pk: int, name: str) -> HttpResponse:
    person = get_object_or_404(users_managed_by(request.user), pk=pk)
    if name not in ACTS:
        raise Http404
    chosen = ACTS[name]
    if not chosen.open_to_managers:
        require(request.user, Role.ADMIN)
    return form_page(
        request,
        forms.Form(**bound(request)),
        lambda _: chosen.service(request.user, pk),
        title=f"{chosen.verb} {person}?",
        lead=chosen.effect,
        button=f"{chosen.verb} {person}",
        back=person.get_absolute_url(),
        done=f"{person} {chosen.done}.",
    )

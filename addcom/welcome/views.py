"""The pages that set a site up: an administrator's first steps, and inviting users from a list."""

import base64
from collections.abc import Sequence

from django import forms
from django.http import HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.cache import never_cache

from addcom.accounts import companies, invitations
from addcom.accounts.access import Request, require_user_manager, roles
from addcom.accounts.models import Role, User
from addcom.accounts.sign_in import passwords
from addcom.core import exports, market_operator
from addcom.core.forms import Cleaned, attempt
from addcom.core.web import bound
from addcom.welcome import user_list
from addcom.welcome.hooks import progress


@roles(Role.ADMIN)
def welcome(request: Request) -> HttpResponse:
    context = {"title": "First steps", "done": progress(), "operator": market_operator.details()}
    return render(request, "accounts/welcome.html", context)


class ListForm(forms.Form):
    wrong_rows: Sequence[str] = ()

    text = forms.CharField(
        label="Paste the rows",
        required=False,
        strip=False,
        widget=forms.Textarea(attrs={"rows": 8, "spellcheck": "false", "wrap": "off"}),
        help_text="From a spreadsheet, or typed with commas, with the row of column names.",
    )
    file = forms.FileField(
        label="Or choose a file",
        required=False,
        widget=forms.FileInput(attrs={"class": "drop"}),
        help_text=f"CSV or a workbook, of up to {invitations.MAX_INVITATIONS} users.",
    )
    new_companies = forms.BooleanField(
        label="A new company",
        required=False,
        help_text="Add each code that no unit or statement has yet. Else an unknown code is refused.",
    )
    again = forms.BooleanField(
        label="Invite again those who have not joined",
        required=False,
        help_text="For links that ran out. An export of the users serves as the list.",
    )

    def clean(self) -> None:
        if not self.errors and bool(self.cleaned_data["text"].strip()) == bool(self.cleaned_data["file"]):
            raise forms.ValidationError("Either paste the rows or choose a file.")


def _invite_listed(by: User, form: ListForm, data: Cleaned) -> invitations.Invitees | bool:
    """False if rows are wrong. The form then lists them."""
    upload = data["file"]
    content = upload.read((user_list.MAX_MB << 20) + 1) if upload else data["text"].encode(errors="replace")
    try:
        rows = user_list.read(content, upload.name if upload else "The list", str(by.organisation or ""))
        return invitations.invite_all(
            by, rows, new_companies=data.get("new_companies", False), again=data["again"]
        )
    except invitations.WrongList as wrong:
        form.wrong_rows = wrong.faults
        return False


def _show_links(request: Request, outcome: invitations.Invitees) -> HttpResponse:
    invited = User.objects.filter(pk__in=[user.pk for user in outcome.invited]).order_by("pk")
    links = [(user, passwords.link(user)) for user in invited]
    rows = ([user.username, user.email, user.organisation, link] for user, link in links)
    unused_codes = {str(user.organisation) for user in outcome.invited if user.organisation}
    unused_codes -= companies.codes_in_use()
    context = {
        "title": "Invitations",
        "links": links,
        "given_a_company": outcome.given_a_company,
        "already_there": outcome.already_there,
        "without_address": sum(not user.email for user in outcome.invited),
        "unused_codes": sorted(unused_codes) if request.user.is_operator else [],
        "days": passwords.LINK_DAYS,
        "csv": base64.b64encode(exports.as_csv(["name", "email", "participant", "link"], rows)).decode(),
    }
    return render(request, "accounts/invited.html", context)


@never_cache
def invite_list(request: Request) -> HttpResponse:
    require_user_manager(request.user)
    form = ListForm(**bound(request))
    if not request.user.is_operator:
        del form.fields["new_companies"]
    outcome = attempt(form, lambda data: _invite_listed(request.user, form, data))
    if outcome:
        return _show_links(request, outcome)
    context = {"title": "Invite from a list", "form": form, "button": "Invite them", "back": reverse("users")}
    return render(request, "accounts/invite_list.html", context)

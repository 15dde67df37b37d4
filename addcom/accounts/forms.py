"""The forms of signing in and of managing users."""

from typing import Any

from allauth.account import forms as stock
from django import forms

from addcom.accounts import tokens
from addcom.accounts.models import Role, Token, User

NEW_PASSWORD = {
    "password1": ("New password", "At least 12 characters. A few unrelated words work well."),
    "password2": ("New password again", ""),
}


class Reworded:
    """Gives django-allauth's fields this site's labels and hints."""

    wording: dict[str, tuple[str, str]]
    fields: dict[str, forms.Field]

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for name, words in self.wording.items():
            field = self.fields[name]
            field.label, field.help_text = words
            field.widget.attrs.pop("placeholder", None)


class SignInForm(Reworded, stock.LoginForm):
    wording = {"login": ("User name", ""), "password": ("Password", "")}


class ConfirmForm(Reworded, stock.ReauthenticateForm):
    wording = {"password": ("Password", "")}


class ForgottenForm(Reworded, stock.ResetPasswordForm):
    wording = {"email": ("Mail address", "")}


class NewPasswordForm(Reworded, stock.ResetPasswordKeyForm):
    wording = NEW_PASSWORD

    def save(self) -> None:
        """Set the password. A reset, unlike a first password, ends the user's API tokens."""
        is_reset = self.user.has_joined
        super().save()
        if is_reset:
            for token in self.user.tokens.filter(kind=Token.Kind.API):
                tokens.revoke(self.user, token)


class ChangePasswordForm(Reworded, stock.ChangePasswordForm):
    wording = {"oldpassword": ("Present password", ""), **NEW_PASSWORD}


class UserForm(forms.Form):
    email = forms.EmailField(
        label="Mail address", max_length=254, required=False, help_text="For warnings and password links."
    )
    role = forms.ChoiceField(choices=Role.choices)
    participant = forms.CharField(
        label="Participant's code",
        max_length=64,
        required=False,
        help_text="Only for a participant's user: the code as the market's files write it.",
        widget=forms.TextInput(attrs={"list": "participants", "autocomplete": "off"}),
    )
    new_company = forms.BooleanField(
        label="A new company",
        required=False,
        help_text="No unit or statement has this code yet. Without this, an unknown code is refused.",
    )
    manages_users = forms.BooleanField(
        label="Manages the company's users",
        required=False,
        help_text="Can invite and deactivate users of their own company, and of no other.",
    )

    def limit_to(self, manager: User) -> None:
        """A company's manager chooses neither the role nor the company."""
        if manager.role != Role.ADMIN:
            for name in ("role", "participant", "new_company"):
                del self.fields[name]


class InvitationForm(UserForm):
    name = forms.CharField(
        label="User name", max_length=150, required=False, help_text="If empty, the address serves as one."
    )
    field_order = ["email", "name"]


class TokenForm(forms.Form):
    name = forms.CharField(max_length=60, help_text="What will use it, such as “nightly filing script”.")


class MembershipForm(forms.Form):
    manages_users = UserForm.base_fields["manages_users"]

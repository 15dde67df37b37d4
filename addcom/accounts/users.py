"""Adding users."""

from django.core.exceptions import ValidationError

from addcom.accounts import audit
from addcom.accounts.models import Organisation, Role, User
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal


@writing()
def add_user(
    name: str,
    role: str,
    participant: str = "",
    *,
    password: str | None = None,
    email: str = "",
    by: User | None = None,
) -> User:
    """Without a password the user can hold API tokens, but cannot sign in yet."""
    if (role == Role.PARTICIPANT) != bool(participant):
        raise Invalid("A participant's user needs the participant's code, and no other role takes one.")
    if User.objects.filter(username__iexact=name).exists():
        raise Refusal(f"There is already a user named {name}.")
    organisation = Organisation.objects.get_or_create(code=participant)[0] if participant else None
    user = User(username=name, role=role, organisation=organisation, email=email)
    user.set_password(password)
    try:
        user.full_clean()
    except ValidationError as error:
        raise Invalid(" ".join(error.messages)) from error
    user.save()
    audit.record(by, user, "add_user", f"Added {name} as {role} {participant}".strip())
    return user

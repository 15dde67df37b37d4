"""Inviting a list of users: all of them, or none."""

from collections.abc import Sequence
from dataclasses import dataclass

from django.core.exceptions import ValidationError
from django.db.models.functions import Upper

from addcom.accounts import audit, companies, users
from addcom.accounts.access import require_user_manager
from addcom.accounts.models import Organisation, Role, User
from addcom.accounts.sign_in import passwords
from addcom.core import jobs
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal

MAX_INVITATIONS = 300


@dataclass(frozen=True)
class Invitation:
    place: str  # Such as "Line 4".
    name: str
    email: str
    role: str
    participant: str
    manages_users: bool = False


@dataclass(frozen=True)
class Outcome:
    invited: list[User]
    already_there: list[User]


class WrongList(Invalid):
    def __init__(self, faults: list[str]) -> None:
        super().__init__(" ".join(faults))
        self.faults = faults


def _named(names: Sequence[str]) -> dict[str, User]:
    wanted = [name.upper() for name in names]
    found = User.objects.alias(capitals=Upper("username")).filter(capitals__in=[*wanted, *names])
    exact = User.objects.filter(username__in=names)  # SQLite has capitals for ASCII only.
    return {user.username.upper(): user for user in [*found.select_related("organisation"), *exact]}


def _is_same_person(user: User, invitation: Invitation) -> bool:
    present = (user.email.upper(), user.role, str(user.organisation or "").upper())
    return present == (invitation.email.upper(), invitation.role, invitation.participant.upper())


def _draft(by: User, invitation: Invitation) -> User:
    """The user, checked and not yet saved."""
    users.check_address(by, invitation.email)
    user = User(
        username=invitation.name,
        email=invitation.email,
        role=invitation.role,
        manages_users=invitation.manages_users,
    )
    user.set_unusable_password()
    try:
        user.clean_fields()
        user.clean()
        if invitation.participant:
            Organisation(code=invitation.participant).clean_fields()
    except ValidationError as error:
        raise Invalid(" ".join(error.messages)) from error
    return user


def _check(
    by: User, invitations: Sequence[Invitation], new_companies: bool
) -> tuple[list[tuple[User, str]], list[User]]:
    """The users to add, each with a company's code, and those who are there already."""
    existing = _named([invitation.name for invitation in invitations])
    drafts, already_there, faults = [], [], []
    first_places: dict[tuple[str, str], str] = {}
    for invitation in invitations:
        try:
            for what, value in [("user name", invitation.name), ("address", invitation.email)]:
                first = first_places.setdefault((what, value.upper()), invitation.place)
                if value and first != invitation.place:
                    raise Invalid(f"The {what} {value} is also on {first.lower()}.")
            users.check_company(by, invitation.role, invitation.participant, new_companies)
            users.check_role(invitation.role, invitation.participant, invitation.manages_users)
            user = existing.get(invitation.name.upper())
            if user is None:
                drafts.append((_draft(by, invitation), invitation.participant))
            elif _is_same_person(user, invitation):
                already_there.append(user)
            else:
                raise Invalid(f"There is already a user named {invitation.name}, with other details.")
        except Refusal as refusal:
            faults.append(f"{invitation.place}: {refusal}")
    if faults:
        raise WrongList(faults)
    return drafts, already_there


def _companies(by: User, codes: set[str]) -> dict[str, Organisation]:
    """Those that are known, by the code as the list spells it."""
    found = {code: by.organisation if by.role == Role.PARTICIPANT else companies.find(code) for code in codes}
    return {code: company for code, company in found.items() if company}


def _is_still_invited(by: User, user: User) -> bool:
    return user.is_active and not user.has_joined and passwords.may_offer_link(by, user)


def invite_all(
    by: User, invitations: Sequence[Invitation], *, new_companies: bool = False, again: bool = False
) -> Outcome:
    """One who is already a user, with the same details, is passed over, so that a list can be sent twice.

    With `again`, those of them who have not joined get a new link.
    """
    require_user_manager(by)
    if not invitations:
        raise Invalid("The list names nobody.")
    if len(invitations) > MAX_INVITATIONS:
        raise Invalid(f"A list is limited to {MAX_INVITATIONS} users. Split it.")
    drafts, already_there = _check(by, invitations, new_companies)
    added = [user for user, _ in drafts]
    reminded = [user for user in already_there if again and _is_still_invited(by, user)]
    codes = {code for _, code in drafts if code}
    by_code = _companies(by, codes)
    with writing():
        if _named([user.username for user in added]):
            raise Refusal("Some of these users were added a moment ago. Send the list again.")
        by_code |= companies.add_all(sorted(codes - by_code.keys()))
        for user, code in drafts:
            user.organisation = by_code.get(code)
        User.objects.bulk_create(added)
        entries = []
        for user in added:
            text = f"Invited {user}, from a list, as {users.described(user)}"
            entries.append(audit.draft(by, user, "add_user", text))
        for user in reminded:
            entries.append(audit.draft(by, user, "password_link", f"Invited {user} again, from a list"))
        audit.append(entries)
        with_address = [user.pk for user in added + reminded if user.email]
        if with_address:
            jobs.queue(passwords.queue_links, user_ids=with_address)
    return Outcome(added + reminded, [user for user in already_there if user not in reminded])

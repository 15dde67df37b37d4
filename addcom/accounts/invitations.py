"""Inviting a list of users: all of them, or none."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from addcom.accounts import users
from addcom.accounts.access import require_user_manager
from addcom.accounts.models import User
from addcom.accounts.sign_in import passwords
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
class Invitees:
    invited: list[User] = field(default_factory=list)
    given_a_company: list[User] = field(default_factory=list)
    already_there: list[User] = field(default_factory=list)


class WrongList(Invalid):
    def __init__(self, faults: list[str]) -> None:
        super().__init__(" ".join(faults))
        self.faults = faults


def _invite(by: User, row: Invitation, invitees: Invitees, new_companies: bool, again: bool) -> None:
    users.check_company(by, row.role, row.participant, new_companies)
    known = users.known_as(row.name, row.email)
    codes = {str(one.organisation or "").upper() for one in known.in_each_company()} if known else set()
    if known and known.role == row.role and row.participant.upper() in codes:
        if again and known.is_active and not known.has_joined and passwords.may_offer_link(by, known):
            passwords.offer_link(by, known.pk)
            invitees.invited.append(known)
        else:
            invitees.already_there.append(known)
        return
    if users.with_address(row.email).exclude(role=row.role):
        raise Invalid(f"The address {row.email} cannot be given to a second user.")
    terms = {"manages_users": row.manages_users, "new_company": new_companies}
    user, link = users.invite(by, row.name, row.role, row.participant, row.email, **terms)
    (invitees.invited if link else invitees.given_a_company).append(user)


@writing()
def invite_all(
    by: User, invitations: Sequence[Invitation], *, new_companies: bool = False, again: bool = False
) -> Invitees:
    """Invite each row. A user who has those details already is skipped, so a list can be sent twice.

    With `again`, those of them who have not joined get a new link.
    """
    require_user_manager(by)
    if not invitations:
        raise Invalid("The list names nobody.")
    if len(invitations) > MAX_INVITATIONS:
        raise Invalid(f"A list is limited to {MAX_INVITATIONS} users. Split it.")
    invitees, faults = Invitees(), []
    first_places: dict[tuple[str, str], str] = {}
    for row in invitations:
        try:
            for value in filter(None, (row.name, row.email)):
                first = first_places.setdefault((value.upper(), row.participant.upper()), row.place)
                if first != row.place:
                    raise Invalid(f"{value} is also on {first.lower()}.")
            _invite(by, row, invitees, new_companies, again)
        except Refusal as refusal:
            faults.append(f"{row.place}: {refusal}")
    if faults:
        raise WrongList(faults)
    return invitees

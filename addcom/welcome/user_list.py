"""Reads a list of users to invite."""

import unicodedata
from email.utils import parseaddr

from addcom.accounts.invitations import MAX_INVITATIONS, Invitation, WrongList
from addcom.accounts.models import Role
from addcom.core.errors import Invalid
from addcom.market import sheets
from addcom.market.sheets.cells import Column, prose
from addcom.market.sheets.faults import shown

MAX_MB = 2
HEADINGS = {
    "name": ("username|user|login", "name"),  # Beside a user name, "Name" is the person's.
    "email": ("e?mail(address)?", "address"),
    "role": ("role",),
    "participant": ("participant(s?code)?|company(code)?", "code"),
    "manager": ("manager|managesusers",),
}
HEADER = list(HEADINGS)
COLUMNS = [Column(name, prose, optional=True, blank=True, also=also) for name, also in HEADINGS.items()]
ROLES = {spelling.lower(): role for role in Role for spelling in (role.value, role.label)}
YES, NO = {"yes", "y", "true", "1", "x"}, {"no", "n", "false", "0", "", "—"}


def _invitation(place: str, row: sheets.Row, own_company: str) -> Invitation:
    cells = {column: value for column, value in row.values.items() if value}
    email = cells.get("email", "")
    if email.endswith(">"):  # As a mail program copies it: Ana Cruz <ana@example.com>.
        email = parseaddr(email)[1] or email
    name = cells.get("name") or email
    if " " in name and email:  # A person's name, which cannot be a user name.
        name = email
    participant = unicodedata.normalize("NFKC", cells.get("participant", "")).strip("—") or own_company
    role = cells.get("role") or (Role.PARTICIPANT if participant else "")
    manager = cells.get("manager", "").lower()
    if not name:
        raise Invalid("Give a user name or a mail address.")
    if not role:
        raise Invalid("Give a participant's code, or the role staff, admin or auditor.")
    if role.lower() not in ROLES:
        raise Invalid(f"{shown(role)} is no role. Write participant, staff, admin or auditor.")
    if manager not in YES | NO:
        raise Invalid(f"In the column manager write yes or no, not {shown(manager)}.")
    return Invitation(place, name, email, ROLES[role.lower()], participant, manages_users=manager in YES)


def read(content: bytes, name: str, own_company: str = "") -> list[Invitation]:
    """Read the invitations. `own_company` stands in where a row names none."""
    if len(content) > MAX_MB << 20:
        raise Invalid(f"A list of users is limited to {MAX_MB} MB.")
    invitations, faults = [], []
    for row in sheets.read(content, name, COLUMNS, most_rows=MAX_INVITATIONS).rows:
        place = f"L{row.place[1:]}"
        try:
            invitations.append(_invitation(place, row, own_company))
        except Invalid as fault:
            faults.append(f"{place}: {fault}")
    if faults:
        raise WrongList(faults)
    return invitations

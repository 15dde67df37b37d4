"""Reading a list of users to invite, with the readers that market data goes through."""

import re
from collections.abc import Iterator
from email.utils import parseaddr
from itertools import islice
from pathlib import Path

from addcom.accounts.invitations import MAX_INVITATIONS, Invitation, WrongList
from addcom.accounts.models import Role
from addcom.core.errors import Invalid
from addcom.market.ingest.columns import headers
from addcom.market.ingest.containers import text
from addcom.market.ingest.containers.sources import Finder, Source
from addcom.market.ingest.notes import Fault, NoTable, Notes, shown
from addcom.market.store import scratch

MAX_MB = 2
HEADER = ["name", "email", "role", "participant", "manager"]
HEADINGS = {  # In lower case, with letters only.
    "name": {"username", "user", "login", "name"},
    "email": {"email", "mail", "emailaddress", "mailaddress", "address"},
    "role": {"role"},
    "participant": {"participant", "participantcode", "participantscode", "company", "companycode", "code"},
    "manager": {"manager", "managesusers"},
}
ROLES = {spelling.lower(): role for role in Role for spelling in (role.value, role.label)}
YES, NO = {"yes", "y", "true", "1", "x"}, {"no", "n", "false", "0", "", "—"}
SHAPE = f"Its first row names the columns: {', '.join(HEADER)}."

Cells = dict[str, str]


def _columns(names: tuple[str, ...], line: int) -> dict[str, int]:
    plain = [re.sub("[^a-z]", "", name.lower()) for name in names]
    if "username" in plain:  # Then "Name" is the person's.
        plain = ["" if name == "name" else name for name in plain]
    found = {}
    for column, headings in HEADINGS.items():
        places = [place for place, name in enumerate(plain) if name in headings]
        if len(places) > 1:
            raise Fault(f"More than one column could be {column}. Keep one.", line)
        if places:
            found[column] = places[0]
    return found


def _rows(path: Path) -> Iterator[tuple[int, Cells]]:
    encoding = headers.encoding_of(path)
    for line, ways in headers.candidates(path, encoding):
        for delimiter, names in ways.items():
            columns = _columns(names, line)
            if "email" in columns or ("name" in columns and len(columns) > 1):
                for number, cells, _ in text.rows(path, encoding, delimiter, line, Notes()):
                    values = [cell.strip(text.PADDING).strip() for cell in cells]
                    if any(values[len(names) :]):
                        raise Fault("The row has more cells than the first row has names.", number)
                    if any(values) and tuple(values) != names:
                        values += [""] * len(names)
                        yield number, {column: values[place] for column, place in columns.items()}
                return
    raise NoTable(f"It holds no list of users. {SHAPE}")


def _places_and_rows(source: Source) -> Iterator[tuple[str, Cells]]:
    if source.fault:
        raise source.fault
    passed_over = []
    for title, path in source.sheets.items():
        sheet = f" of the sheet {title}" if len(source.sheets) > 1 else ""
        try:
            for number, cells in _rows(path):
                yield f"Line {number}{sheet}", cells
        except NoTable as fault:
            passed_over.append(fault)
    if passed_over and len(passed_over) == len(source.sheets):
        raise passed_over[0]


def _invitation(place: str, cells: Cells, own_company: str) -> Invitation:
    email = cells.get("email", "")
    if email.endswith(">"):  # As a mail program copies it: Ana Cruz <ana@example.com>.
        email = parseaddr(email)[1] or email
    name = cells.get("name") or email
    if " " in name and email:  # A person's name, which cannot be a user name.
        name = email
    participant = cells.get("participant", "").strip("—") or own_company
    role = cells.get("role") or (Role.PARTICIPANT if participant else "")
    manager = cells.get("manager", "").lower()
    if not name:
        raise Invalid("Give a user name or a mail address.")
    if not role:
        raise Invalid("Give a participant's code, or the role staff or admin.")
    if role.lower() not in ROLES:
        raise Invalid(f"{shown(role)} is no role. Write participant, staff or admin.")
    if manager not in YES | NO:
        raise Invalid(f"In the column manager write yes or no, not {shown(manager)}.")
    return Invitation(place, name, email, ROLES[role.lower()], participant, manages_users=manager in YES)


def _read_rows(content: bytes, name: str) -> list[tuple[str, Cells]]:
    rows: list[tuple[str, Cells]] = []
    with scratch.folder() as folder:
        finder = Finder(folder)
        path = finder.fresh()
        path.write_bytes(content)
        for source in finder.given(path, name):
            try:
                rows += islice(_places_and_rows(source), MAX_INVITATIONS + 1)
            except Fault as fault:
                if source.must_load:
                    raise Invalid(fault.of(source.name)) from None
            if len(rows) > MAX_INVITATIONS:
                raise Invalid(f"A list is limited to {MAX_INVITATIONS} users. Split it.")
    return rows


def read(content: bytes, name: str, own_company: str = "") -> list[Invitation]:
    """`own_company` stands in where a row names none."""
    if len(content) > MAX_MB << 20:
        raise Invalid(f"A list of users is limited to {MAX_MB} MB.")
    invitations, faults = [], []
    for place, cells in _read_rows(content, name):
        try:
            invitations.append(_invitation(place, cells, own_company))
        except Invalid as fault:
            faults.append(f"{place}: {fault}")
    if faults:
        raise WrongList(faults)
    return invitations

"""Documents that are dropped together: stored at once, and attached when the clerk has said what each is."""

import re
from collections import defaultdict
from dataclasses import asdict, dataclass
from datetime import timedelta

from django.core import signing
from django.core.files.uploadedfile import UploadedFile

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import CostStatement
from addcom.claims.rules.statement import letters_and_digits, lines
from addcom.claims.services.costs import statement_working, statements
from addcom.claims.services.filing import documents
from addcom.core import uploads
from addcom.core.errors import Invalid
from addcom.core.files import Written

MAX_FILES = 60
KEPT_FOR = timedelta(hours=12)
# The first pattern that a file's name has gives its kind.
KIND_BY_NAME = {
    "vom_costs": r"\bv ?o ?(and )?m\b|\bo (and )?m\b|maintenance|\berc\b",
    "invoices": r"invoice|receipt|\binv\b|\bsi\b",
    "fuel_report_vp": r"\bvp\b|vice president",
    "fuel_report": r"fuel|inventory|consumption",
    "so_data": r"dispatch|system operator|\bngcp\b",
}


@dataclass(frozen=True)
class Dropped:
    name: str
    ticket: str  # Signed, so that a form can name no file but one that this user has just sent.
    kind: str  # As guessed from its name; empty if that does not tell.
    statement_id: int | None


def _salt(user: User) -> str:
    return f"dropped-documents:{user.pk}"


def _guess(name: str, candidates: list[CostStatement], needs_vp: bool) -> tuple[str, int | None]:
    plain = letters_and_digits(name)
    words = " ".join(re.findall(r"[a-z]+|[0-9]+", name.lower().replace("&", " and ")))
    kind = next((kind for kind, pattern in KIND_BY_NAME.items() if re.search(pattern, words)), "")
    named = []
    for own in candidates:
        proved = [
            line
            for line in lines(own.latest.figures)
            if line.invoice and statement_working.names_invoice(name, line.invoice)
        ]
        if proved:
            kind = "invoices" if proved[0].cost == "fuel" else "vom_costs"
        marks = [str(own), *own.units, *(unit.rpartition("_")[0] for unit in own.units)]
        if proved or any(mark and letters_and_digits(mark) in plain for mark in marks):
            named.append(own)
    found = named or candidates
    if kind == "fuel_report" and needs_vp:
        kind = "fuel_report_vp"
    return kind, found[0].pk if len(found) == 1 else None


def receive(
    user: User, sent: list[UploadedFile], candidates: list[CostStatement], *, needs_vp: bool
) -> list[Dropped]:
    """`needs_vp` says that some claim needs the Vice President's certificate on the fuel report."""
    require(user, Role.PARTICIPANT)
    if not 1 <= len(sent) <= MAX_FILES:
        raise Invalid(f"Choose from 1 to {MAX_FILES} files at a time.")
    found = []
    for name, written in [uploads.accept(file, "documents") for file in sent]:
        ticket = signing.dumps({"name": name, **asdict(written)}, salt=_salt(user))
        found.append(Dropped(name, ticket, *_guess(name, candidates, needs_vp)))
    return found


def redeem(user: User, ticket: str) -> tuple[str, Written]:
    try:
        facts = signing.loads(ticket, salt=_salt(user), max_age=KEPT_FOR)
    except signing.BadSignature:
        raise Invalid("These files were sent too long ago. Drop them again.") from None
    return facts.pop("name"), Written(**facts)


def attach(user: User, chosen: list[tuple[str, str, int]]) -> None:
    """All of them or none. Each is (ticket, kind, the statement's id)."""
    require(user, Role.PARTICIPANT)
    accepted = defaultdict(list)
    for ticket, kind, statement_id in chosen:
        documents.check_kind(kind)
        accepted[statement_id].append((kind, *redeem(user, ticket)))
    statements.keep_documents_of_each(user, accepted)

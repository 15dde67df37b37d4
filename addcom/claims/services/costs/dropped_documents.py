"""Documents that are dropped together: read at once, and attached when the clerk has said what each is."""

from dataclasses import dataclass

from django.core.files.uploadedfile import UploadedFile
from django.db.models import QuerySet

from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import CostStatement
from addcom.claims.models.proof import DroppedFile, Reading
from addcom.claims.rules import evidence
from addcom.claims.rules.statement import letters_and_digits, lines
from addcom.claims.services import readings
from addcom.claims.services.costs import proposals, statements
from addcom.core import files, uploads
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.reading.matching import spellings
from addcom.reading.parting import Kind, plain

MAX_FILES = 60
# Nothing here gives `fuel_report_vp`: who signed a report is never guessed.
KINDS = {
    Kind.PRINTED_STATEMENT: "fuel_report",
    Kind.FUEL_REPORT: "fuel_report",
    Kind.RATE: "vom_costs",
    Kind.DISPATCH: "so_data",
}


@dataclass(frozen=True)
class Guess:
    dropped: DroppedFile
    reading: Reading | None  # None while it is being read.
    kind: str  # Empty where its contents do not tell.
    statement_id: int | None


def waiting(user: User, period: str) -> QuerySet[DroppedFile]:
    return DroppedFile.objects.filter(participant=user.organisation_id, period=period).select_related("file")


def receive(user: User, period: str, sent: list[UploadedFile], statement: CostStatement | None) -> None:
    """Keep all of these files, or none, and have them read."""
    require(user, Role.PARTICIPANT)
    assert user.organisation_id is not None
    if not 1 <= len(sent) <= MAX_FILES:
        raise Invalid(f"Choose from 1 to {MAX_FILES} files at a time.")
    accepted = [uploads.accept(file, "documents") for file in sent]
    with writing():
        stored = files.record_all(written for _, written in accepted)
        for name, written in accepted:
            waiting(user, period).filter(file__sha256=written.sha256).delete()
            DroppedFile.objects.create(
                participant_id=user.organisation_id,
                period=period,
                statement=statement,
                name=name,
                file=stored[written.path],
            )
        if waiting(user, period).count() > MAX_FILES:
            raise Refusal(
                f"At most {MAX_FILES} files can wait to be attached. Deal with the earlier ones first."
            )
        readings.request((stored[written.path], name) for name, written in accepted)


def _kind(reading: Reading) -> str:
    papers = reading.found
    if papers and papers[0].kind in KINDS:
        return KINDS[papers[0].kind]
    invoices = [paper for paper in papers if proposals.is_invoice(paper)]
    is_fuel = any(
        own.fuel or (own.amounts and own.amounts.quantity and own.amounts.quantity.measure)
        for own in invoices
    )
    return "invoices" if is_fuel else "vom_costs" if invoices else ""


def _owners(reading: Reading, name: str, candidates: list[CostStatement]) -> list[CostStatement]:
    """Find the statements that list one of a file's invoices, or else those that it names."""
    numbers = {one for paper in reading.found for number in paper.numbers for one in spellings(number)}
    first = reading.pages.first()
    text = letters_and_digits(f"{name} {first.text if first else ''}")
    listing = [
        own
        for own in candidates
        if any(line.invoice and plain(line.invoice.invoice) in numbers for line in lines(own.latest.figures))
    ]
    named = [
        own
        for own in candidates
        if any(letters_and_digits(mark) in text for mark in (str(own), own.plant, *own.units))
    ]
    return listing or named


def guesses(dropped: list[DroppedFile], candidates: list[CostStatement]) -> list[Guess]:
    """Propose each file's kind and statement from its contents."""
    read, found = readings.of_files(own.file for own in dropped), []
    for own in dropped:
        reading = read.get(own.file.sha256)
        owners = (_owners(reading, own.name, candidates) if reading and candidates[1:] else []) or candidates
        statement_id = own.statement_id or (owners[0].pk if len(owners) == 1 else None)
        found.append(Guess(own, reading, _kind(reading) if reading else "", statement_id))
    return found


@writing()
def attach(user: User, chosen: list[tuple[DroppedFile, str, list[int]]]) -> None:
    """Attach each file, as its kind, to the statements with these ids. With no id, let it go."""
    require(user, Role.PARTICIPANT)
    accepted: dict[int, list[tuple[str, str, files.Written]]] = {}
    for dropped, kind, statement_ids in chosen:
        if not waiting(user, dropped.period).filter(pk=dropped.pk).delete()[0]:
            raise Refusal(f"{dropped.name} has been dealt with since you opened this page.")
        for pk in statement_ids:
            evidence.check_kind(kind)
            written = files.Written(dropped.file.path, dropped.file.sha256, dropped.file.size)
            accepted.setdefault(pk, []).append((kind, dropped.name, written))
    for pk, own in accepted.items():
        statements.keep_documents(user, pk, own)

"""Adding documents to a claim (BSM 10.2.2)."""

from datetime import datetime

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Document, State
from addcom.claims.rules.evidence import DOCUMENT_KINDS, FUEL_REPORTS, MAX_DOCUMENTS
from addcom.claims.services import guard, readings
from addcom.claims.services.costs import statement_lookup
from addcom.claims.services.filing import expiry
from addcom.core import files, receipts, uploads
from addcom.core.errors import Invalid, Refusal
from addcom.core.files import Written
from addcom.core.models import StoredFile


def _attach(
    user: User, claim: Claim, kind: str, named: list[tuple[str, StoredFile]], now: datetime
) -> list[Document]:
    if claim.state == State.WITHDRAWN:
        raise Refusal(f"{guard.where_it_stands(claim)} It takes no more documents.")
    if claim.documents.count() + len(named) > MAX_DOCUMENTS:
        raise Refusal(f"A claim can have at most {MAX_DOCUMENTS} documents.")
    version = statement_lookup.sole_version(claim)
    added = Document.objects.bulk_create(
        Document(claim=claim, kind=kind, name=name, file=file, received_at=now, certifies=version)
        for name, file in named
    )
    readings.request((file, name) for name, file in named)
    history = []
    for document in added:
        unused = f" {document.why_unused}: it is kept, but does not count." if document.why_unused else ""
        text = f"Added {document.name} as “{document.kind_name}”.{unused}"
        data = {"document": document.pk, "sha256": document.file.sha256}
        history.append(audit.draft(user, claim, "document", text, data=data))
    audit.append(history)
    return added


def check_kind(kind: str) -> None:
    if kind not in DOCUMENT_KINDS:
        raise Invalid(f"The kind of document must be one of {', '.join(DOCUMENT_KINDS)}.")


def _already_there(claim: Claim, kind: str, digests: list[str]) -> dict[str, Document]:
    """Find these files on the claim, by SHA-256. A fuel report of earlier figures can be attached again."""
    found = claim.documents.filter(kind=kind, file__sha256__in=digests, replaced_at=None)
    if kind in FUEL_REPORTS:
        found = found.filter(certifies=statement_lookup.sole_version(claim))
    return {document.file.sha256: document for document in found.select_related("file").reverse()}


def upload(user: User, claim_id: int, kind: str, sent: list[UploadedFile]) -> list[Document]:
    """Keep all of the files, or none. The same file sent again is kept once."""
    now = receipts.received_at()
    require(user, Role.PARTICIPANT)
    check_kind(kind)
    accepted = [uploads.accept(file, "documents") for file in sent]
    expiry.catch_up(claim_id, now)
    with guard.lock_claim(claim_id, user, Role.PARTICIPANT, now=now, even_late=True) as claim:
        digests = [written.sha256 for _, written in accepted]
        there = _already_there(claim, kind, digests)
        new: dict[str, tuple[str, Written]] = {}
        for name, written in accepted:
            if written.sha256 not in there:
                new.setdefault(written.sha256, (name, written))
        if new:
            stored = files.record_all(written for _, written in new.values())
            named = [(name, stored[written.path]) for name, written in new.values()]
            there.update(zip(new, _attach(user, claim, kind, named, now), strict=True))
        return [there[digest] for digest in digests]


def replace(user: User, old: Document, sent: UploadedFile) -> Document:
    """Put a new version in a document's place. The old one is kept."""
    now = receipts.received_at()
    require(user, Role.PARTICIPANT)
    check_kind(old.kind)
    name, written = uploads.accept(sent, "documents")
    expiry.catch_up(old.claim_id, now)
    with guard.lock_claim(old.claim_id, user, Role.PARTICIPANT, now=now) as claim:
        guard.require_state(claim, State.FILED, "A document can be replaced only before submitting.")
        if not claim.documents.filter(pk=old.pk, replaced_at=None).update(replaced_at=now):
            raise Refusal(f"{old.name} has been replaced already.")
        audit.record(
            user, claim, "replace", f"Replaced {old.name}, which is kept.", data={"document": old.pk}
        )
        return _attach(user, claim, old.kind, [(name, written.record())], now)[0]


def reuse(user: User, claim_id: int, source: Document) -> Document:
    """Let a document of one claim serve another. It is received there now, not when first sent."""
    now = receipts.received_at()
    check_kind(source.kind)
    expiry.catch_up(claim_id, now)
    with guard.lock_claim(claim_id, user, Role.PARTICIPANT, now=now) as claim:
        if source.claim.participant_id != claim.participant_id:
            raise Invalid("That is not one of your documents.")
        found = _already_there(claim, source.kind, [source.file.sha256]).get(source.file.sha256)
        return found or _attach(user, claim, source.kind, [(source.name, source.file)], now)[0]

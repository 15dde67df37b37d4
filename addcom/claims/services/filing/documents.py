"""Adding documents to a claim (BSM 10.2.2)."""

from datetime import datetime

from django.core.files.uploadedfile import UploadedFile

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim, Document, State
from addcom.claims.rules.evidence import FUEL_REPORTS, MAX_DOCUMENTS, check_kind
from addcom.claims.services import guard, readings
from addcom.claims.services.costs.support import Support
from addcom.claims.services.filing import expiry
from addcom.core import receipts, uploads
from addcom.core.errors import Invalid, Refusal
from addcom.core.models import StoredFile


def _attach(user: User, claim: Claim, kind: str, name: str, file: StoredFile, now: datetime) -> Document:
    if claim.state == State.WITHDRAWN:
        raise Refusal(f"{guard.where_it_stands(claim)} It takes no more documents.")
    if claim.documents.count() >= MAX_DOCUMENTS:
        raise Refusal(f"A claim can have at most {MAX_DOCUMENTS} documents.")
    version = Support(claim).sole_version
    document = claim.documents.create(kind=kind, name=name, file=file, received_at=now, certifies=version)
    readings.request([(file, name)])
    unused = f" {document.why_unused}: it is kept, but does not count." if document.why_unused else ""
    text = f"Added {name} as “{document.kind_name}”.{unused}"
    audit.record(user, claim, "document", text, data={"document": document.pk, "sha256": file.sha256})
    return document


def _already_there(claim: Claim, kind: str, sha256: str) -> Document | None:
    """Find this file on the claim. A fuel report of earlier figures can be attached again."""
    found = claim.documents.filter(kind=kind, file__sha256=sha256, replaced_at=None)
    if kind in FUEL_REPORTS:
        found = found.filter(certifies=Support(claim).sole_version)
    return found.first()


def upload(user: User, claim_id: int, kind: str, sent: list[UploadedFile]) -> list[Document]:
    """Keep all of the files, or none. The same file sent again is kept once."""
    now = receipts.received_at()
    require(user, Role.PARTICIPANT)
    check_kind(kind)
    accepted = [uploads.accept(file, "documents") for file in sent]
    expiry.catch_up(claim_id, now)
    with guard.lock_claim(claim_id, user, Role.PARTICIPANT, now=now, even_late=True) as claim:
        return [
            _already_there(claim, kind, file.sha256) or _attach(user, claim, kind, name, file.record(), now)
            for name, file in accepted
        ]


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
        return _attach(user, claim, old.kind, name, written.record(), now)


def reuse(user: User, claim_id: int, source: Document) -> Document:
    """Let a document of one claim serve another. It is received there now, not when first sent."""
    now = receipts.received_at()
    check_kind(source.kind)
    expiry.catch_up(claim_id, now)
    with guard.lock_claim(claim_id, user, Role.PARTICIPANT, now=now) as claim:
        if source.claim.participant_id != claim.participant_id:
            raise Invalid("That is not one of your documents.")
        found = _already_there(claim, source.kind, source.file.sha256)
        return found or _attach(user, claim, source.kind, source.name, source.file, now)

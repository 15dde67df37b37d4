"""Everything about a claim in one zip: the claim, its documents, history, inputs and hashes."""

import hashlib
import json
import tempfile
import zipfile
from collections.abc import Iterator
from typing import IO

from django.utils.text import slugify

from addcom.accounts import audit
from addcom.accounts.models import User
from addcom.claims.models import Calculation, Claim, Dispute
from addcom.claims.rules import statement
from addcom.claims.services import claim_notices
from addcom.claims.services.calculation import worksheet
from addcom.claims.services.costs import proof, statement_lookup
from addcom.claims.services.costs.support import Support
from addcom.claims.services.exports import summary, workbook
from addcom.core import exports, files, pdf


def _plain(name: str) -> str:
    stem, _, suffix = name.rpartition(".")
    return f"{slugify(stem)[:80] or 'file'}.{suffix.lower()}"


def _amounts(claim: Claim) -> tuple[list[str], list[list[object]]]:
    """A row for each unit and trading day."""
    columns = ["unit", "day", "intervals", "quantity_mwh", "rate", "earned", "amount"]
    return columns, [
        [unit.unit, *dict(day).values()] for unit in summary.units(Support(claim)) for day in unit.days
    ]


def _members(claim: Claim, user: User) -> Iterator[tuple[str, bytes]]:
    yield "claim.json", summary.full(claim, user).model_dump_json(indent=2).encode()
    columns = ["at", "recorded_at", "actor", "action", "text", "reason", "hash"]
    # The operator may hand the zip on, so it never holds internal notes.
    yield (
        "history.csv",
        exports.as_csv(columns, audit.history(claim, user).filter(internal=False).values_list(*columns)),
    )
    for own in Support(claim).documents:
        folder = f"documents/{slugify(str(own.statement))}" if own.statement else "documents"
        yield f"{folder}/{own.kind}/{own.document.pk}-{_plain(own.name)}", files.read(own.file)
    if approved := claim.valuations.filter(findings__isnull=False).first():
        yield (
            "proofs.csv",
            exports.as_csv(["statement", "line", "amount", "how_it_was_proved"], approved.proofs),
        )
        yield "proofs.txt", proof.CAVEAT.encode()
    for dispute in Dispute.objects.filter(claim=claim):
        if dispute.ruling_file:
            yield (
                f"documents/ruling/{dispute.pk}-{_plain(dispute.ruling_name)}",
                files.read(dispute.ruling_file),
            )
    for version in statement_lookup.versions_for(claim):
        content = json.dumps(statement.as_sent(version.figures), indent=2, ensure_ascii=False)
        yield f"cost-statements/{slugify(str(version))}.json", content.encode()
    for paper in claim.papers.all():
        if paper.file_id or pdf.available():
            yield (
                f"notices/{paper.pk}-{slugify(paper.title)}.pdf",
                files.read(claim_notices.printed(paper.pk)),
            )
    if claim.calculation and not claim.stale:
        rows = (list(row.values()) for row in worksheet.stored_rows(claim.calculation))
        yield "inputs/intervals.csv", exports.as_csv(worksheet.COLUMNS, rows)
        yield "inputs/worksheet.csv.gz", files.read(claim.calculation.file)  # As a notice cites its hash.
        yield "inputs/imports.csv", exports.as_csv(*workbook.imports_table(claim.calculation))
        yield "amounts.csv", exports.as_csv(*_amounts(claim))
        for earlier in Calculation.objects.filter(
            pk__in=claim.awards.values("valuation__calculation")
        ).exclude(pk=claim.calculation.pk):
            yield f"inputs/earlier/worksheet-{earlier.pk}.csv.gz", files.read(earlier.file)
        yield "calculation.xlsx", workbook.build(claim)


def build(claim: Claim, user: User) -> IO[bytes]:
    """`sha256sum -c SHA256SUMS` checks the unpacked files."""
    target = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        sums = []
        for name, content in _members(claim, user):
            archive.writestr(name, content)
            sums.append(f"{hashlib.sha256(content).hexdigest()}  {name}\n")
        archive.writestr("SHA256SUMS", "".join(sums))
    target.seek(0)
    return target

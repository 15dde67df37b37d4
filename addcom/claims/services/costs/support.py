"""What stands behind a claim, and what it still lacks: its spans, cost statements and documents."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

from django.urls import reverse

from addcom.claims.models import Claim, CostStatement, Document, Span, StatementDocument, StatementVersion
from addcom.claims.models.claim import CAN_COUNT
from addcom.claims.rules import evidence, statement
from addcom.claims.services.costs import statement_lookup
from addcom.core.manila import day_of
from addcom.core.models import StoredFile
from addcom.core.words import listed
from addcom.market import current
from addcom.market.rules.rulebook import Rulebook

STATEMENT = "statement"
LAPSED = "Lapsed"


@dataclass(frozen=True)
class Attached:
    """A document as one claim sees it: its own, or one of a statement that serves it."""

    document: Document | StatementDocument
    statement: CostStatement | None
    why_unused: str  # Empty if it counts.

    @property
    def kind(self) -> str:
        return self.document.kind

    @property
    def kind_name(self) -> str:
        return self.document.kind_name

    @property
    def name(self) -> str:
        return self.document.name

    @property
    def file(self) -> StoredFile:
        return self.document.file

    @property
    def received_at(self) -> datetime:
        return self.document.received_at

    def get_absolute_url(self) -> str:
        return self.document.get_absolute_url()

    @property
    def preview_url(self) -> str:
        route = "statement_document_preview" if self.statement else "document_preview"
        return reverse(route, args=[self.document.pk])


def has_lapsed(document: Document | StatementDocument, version: StatementVersion) -> bool:
    """Tell whether a document is a fuel report that was attached to other figures than this version's."""
    attached_to = document.certifies_id if isinstance(document, Document) else document.version_id
    if document.kind not in evidence.FUEL_REPORTS or attached_to == version.pk:
        return False
    then = StatementVersion.objects.filter(pk=attached_to or 0).first()
    return not then or statement.certified(then.figures) != statement.certified(version.figures)


def _why_unused(claim: Claim, document: StatementDocument, version: StatementVersion) -> str:
    if document.removed_at and not (claim.submitted_at and claim.submitted_at <= document.removed_at):
        return "Removed"
    if day_of(document.received_at) > claim.documents_due:
        return "Late"
    if claim.decided_at and document.received_at > claim.decided_at:
        return "After the decision"
    return LAPSED if has_lapsed(document, version) else ""


@dataclass(frozen=True)
class Gap:
    """What one plant lacks. The units that have no statement are taken together."""

    version: StatementVersion | None
    units: list[str]
    kinds: list[str]
    report_lapsed: bool


class Support:
    """Reads each part once, when it is asked for. After a change to the claim, make a new one."""

    def __init__(self, claim: Claim, book: Rulebook | None = None) -> None:
        self.claim, self._book = claim, book

    @cached_property
    def book(self) -> Rulebook:
        return self._book or current.rulebook()

    @cached_property
    def spans(self) -> list[Span]:
        return list(self.claim.spans.all())

    def spans_in(self, *statuses: Span.Status) -> list[Span]:
        return [span for span in self.spans if span.status in statuses]

    @cached_property
    def units(self) -> set[str]:
        return {span.unit for span in self.spans}

    @cached_property
    def _can_count(self) -> set[str]:
        return {span.unit for span in self.spans_in(*CAN_COUNT)}

    @cached_property
    def versions(self) -> list[StatementVersion]:
        return statement_lookup.versions_for(self.claim, self.units)

    @property
    def serving(self) -> list[StatementVersion]:
        """Pick the versions of the units that can count."""
        return [own for own in self.versions if self._can_count.intersection(own.units)] or self.versions

    @property
    def unstated(self) -> list[str]:
        """List the units that can count and have no cost statement."""
        return sorted(self._can_count.difference(*(own.units for own in self.versions)))

    @cached_property
    def sole_version(self) -> StatementVersion | None:
        """Give the version that a claim of one plant uses."""
        return self.serving[0] if len(self.serving) == 1 and not self.unstated else None

    def _own_documents(self) -> Iterator[Attached]:
        for own in self.claim.documents.select_related("file"):
            lapsed = self.claim.undecided and self.sole_version and has_lapsed(own, self.sole_version)
            yield Attached(own, None, own.why_unused or (LAPSED if lapsed else ""))

    @cached_property
    def _statement_documents(self) -> list[Attached]:
        versions = {own.statement_id: own for own in self.versions}
        offered = StatementDocument.objects.filter(statement__in=versions).select_related("file")
        pairs = ((own, versions[own.statement_id]) for own in offered)
        return [Attached(own, used.statement, _why_unused(self.claim, own, used)) for own, used in pairs]

    @cached_property
    def documents(self) -> list[Attached]:
        """List the claim's own documents, then those of the statements that it uses."""
        return [*self._own_documents(), *self._statement_documents]

    def counting(self, version: StatementVersion) -> list[StatementDocument]:
        """Pick the documents of this version's statement that count for the claim."""
        found = [own.document for own in self._statement_documents if not own.why_unused]
        return [
            own
            for own in found
            if isinstance(own, StatementDocument) and own.statement_id == version.statement_id
        ]

    def _gaps(self) -> Iterator[Gap]:
        """Check each plant's documents. One uploaded to the claim serves only a claim of one plant."""
        required = evidence.required_documents(self.claim.condition, self.claim.rules_day, self.book)
        plants: list[tuple[StatementVersion | None, list[str]]] = [(own, own.units) for own in self.serving]
        if self.unstated:
            plants.append((None, self.unstated))
        for version, units in plants:
            own = [found for found in self.documents if found.statement is None and len(plants) == 1]
            own += [found for found in self.documents if version and found.statement == version.statement]
            there = {found.kind for found in own if not found.why_unused}
            kinds = [kind for kind in required if not any(evidence.serves_as(found, kind) for found in there)]
            if kinds or not version:
                yield Gap(version, units, kinds, any(found.why_unused == LAPSED for found in own))

    @property
    def needs(self) -> set[tuple[str, str]]:
        """List what each unit lacks, as a kind of document or `STATEMENT`, to compare across a change."""
        return {
            (unit, what)
            for gap in self._gaps()
            for unit in gap.units
            for what in (gap.kinds if gap.version else [STATEMENT, *gap.kinds])
        }

    @property
    def lacking(self) -> list[str]:
        """Say what stands between the claim and its submission (BSM 10.2.2)."""
        plants: dict[str, list[str]] = defaultdict(list)
        for gap in self._gaps():
            names = [] if gap.version else ["a cost statement"]
            for kind in gap.kinds:
                again = (
                    " of the present figures" if gap.report_lapsed and kind in evidence.FUEL_REPORTS else ""
                )
                names.append(evidence.SHORT_NAMES[kind].replace("report", f"report{again}"))
            plants[listed(names)] += [gap.version.plant] if gap.version else gap.units
        return [f"{what}, for {listed(names, at_most=5)}" for what, names in plants.items()]

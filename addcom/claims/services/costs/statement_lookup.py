"""Which cost statements serve a claim, and what they give it: costs and documents."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from functools import cached_property

from django.db.models import Max, QuerySet
from django.urls import reverse

from addcom.claims.models import (
    Award,
    Claim,
    CostStatement,
    Document,
    Span,
    State,
    StatementCut,
    StatementDocument,
    StatementVersion,
)
from addcom.claims.models.claim import CAN_COUNT
from addcom.claims.rules import evidence, line_cuts, statement
from addcom.claims.rules.amount import StatementCosts
from addcom.claims.rules.line_cuts import LineCut
from addcom.claims.services.costs import metering
from addcom.core.manila import day_of, last_moment
from addcom.core.models import StoredFile
from addcom.core.words import listed
from addcom.market.rules.rulebook import Rulebook

STATEMENT = "statement"
LAPSED = "Lapsed"


def units_of(claim: Claim, *statuses: Span.Status) -> set[str]:
    spans = claim.spans.filter(status__in=statuses) if statuses else claim.spans.all()
    return set(spans.order_by().values_list("unit", flat=True).distinct())


def latest_in_time(claim: Claim) -> list[StatementVersion]:
    """Find the last version that each statement of the claim's units had by the claim's deadline."""
    in_time = StatementVersion.objects.filter(
        statement__participant=claim.participant_id,
        statement__period=claim.period,
        saved_at__lte=last_moment(claim.documents_due),
    )
    latest = in_time.order_by().values("statement").annotate(last=Max("pk")).values("last")
    versions = list(StatementVersion.objects.filter(pk__in=latest).select_related("statement"))
    units = units_of(claim) if versions else set()
    return [version for version in versions if units.intersection(version.units)]


def versions_for(claim: Claim) -> list[StatementVersion]:
    """Find the versions that a claim uses. Submitting fixes them; until then it follows the edits."""
    if claim.submitted_at or claim.awaits_data:
        return list(claim.statement_versions.select_related("statement"))
    return latest_in_time(claim)


def claims_of(found: CostStatement, units: Iterable[str] | None = None) -> QuerySet[Claim]:
    """Find the live claims of its period that have any of these units; by default, any of the statement's."""
    claims = Claim.objects.filter(participant_id=found.participant_id, period=found.period)
    wanted = claims.filter(spans__unit__in=list(units or found.units)).values("pk")
    return Claim.objects.filter(pk__in=wanted).exclude(state=State.WITHDRAWN).order_by("pk")


def line_cut(cut: StatementCut, applied_to: StatementVersion) -> LineCut:
    seen = statement.lines(cut.version.figures)
    line = next(line for line in seen if line.key == cut.line)
    # Only a later version can have renamed a line.
    known = seen if applied_to.number > cut.version.number else statement.lines(applied_to.figures)
    allowed = cut.allowed if line.kind == statement.VOM_RATE else round(cut.allowed, 2)
    return LineCut(
        cut.pk or 0, cut.line, line.kind, line.amount, allowed, [own.key for own in known], cut.reason
    )


def cuts_in_force(version: StatementVersion) -> list[LineCut]:
    cuts = StatementCut.objects.filter(statement_id=version.statement_id, lifted_at=None)
    return [line_cut(cut, version) for cut in cuts.select_related("version").order_by("pk")]


def allowed_amounts(version: StatementVersion) -> dict[str, Decimal]:
    """Give the amount allowed of each line that staff have lowered, from the database alone."""
    cuts = cuts_in_force(version)
    lowered = line_cuts.lowered(version.figures, cuts, version.statement.loaded_mwh) if cuts else {}
    return line_cuts.amounts_allowed(lowered)


def struck_starts(version: StatementVersion) -> dict[str, Decimal]:
    """Allow nothing for each start or stop whose interval staff have struck, by the line's key."""
    starts = {line.key: line.start for line in statement.lines(version.figures) if line.start}
    spans = Span.objects.filter(claim__participant=version.statement.participant_id, held=True)
    spans = spans.filter(claim__period=version.figures.period, status=Span.Status.STRUCK)
    struck = spans.runs_by_unit() if starts else {}
    return {
        key: Decimal(0)
        for key, own in starts.items()
        if any(first <= own.slot <= last for first, last in struck.get(own.unit, []))
    }


def approved_versions() -> QuerySet[StatementVersion]:
    approved = Award.objects.filter(kind=Award.Kind.APPROVAL)
    return StatementVersion.objects.filter(pk__in=approved.values("claim__statement_versions"))


def costs_with(
    version: StatementVersion, cuts: list[LineCut], loaded: Decimal | None = None
) -> StatementCosts:
    """Work out a version's rates. `loaded` is the sum of the units' positive GESQ; by default, today's."""
    figures = version.figures
    if loaded is None:
        loaded = metering.loaded_energy(figures.units, figures.period)
    allowed = line_cuts.amounts_allowed(line_cuts.lowered(figures, cuts, loaded))
    return StatementCosts(
        version_id=version.pk,
        units=figures.units,
        loaded_mwh=loaded,
        cuts=cuts,
        claimed_rates=statement.rate_of(figures, loaded).by_cost,
        allowed_rates=statement.rate_of(figures, loaded, allowed).by_cost,
        starts=[
            (line.start, allowed.get(line.key, line.amount))
            for line in statement.lines(figures)
            if line.start
        ],
    )


def costs_of(version: StatementVersion, also: Iterable[LineCut] = ()) -> StatementCosts:
    """Work out a version's rates with today's metering and cuts, and `also` cuts that were since lifted."""
    cuts = {cut.id: cut for cut in [*also, *cuts_in_force(version)]}
    return costs_with(version, list(cuts.values()))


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


def has_lapsed(kind: str, attached_to: StatementVersion | None, version: StatementVersion) -> bool:
    """Tell whether a document is a fuel report that was attached to other figures than this version's."""
    if kind not in evidence.FUEL_REPORTS or attached_to == version:
        return False
    return not attached_to or statement.certified(attached_to.figures) != statement.certified(version.figures)


def _why_unused(claim: Claim, document: StatementDocument, version: StatementVersion) -> str:
    if document.removed_at and not (claim.submitted_at and claim.submitted_at <= document.removed_at):
        return "Removed"
    if day_of(document.received_at) > claim.documents_due:
        return "Late"
    if claim.decided_at and document.received_at > claim.decided_at:
        return "After the decision"
    return LAPSED if has_lapsed(document.kind, document.version, version) else ""


class Support:
    """The statements and documents behind one claim. Each is read once, when it is asked for."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.versions = claim, versions_for(claim)

    @cached_property
    def _units(self) -> set[str]:
        return units_of(self.claim, *CAN_COUNT)

    @property
    def serving(self) -> list[StatementVersion]:
        """Pick the versions of the units that can count."""
        return [own for own in self.versions if self._units.intersection(own.units)] or self.versions

    @property
    def unstated(self) -> list[str]:
        """List the units that can count and have no cost statement."""
        return sorted(self._units.difference(*(own.units for own in self.versions)))

    @property
    def sole_version(self) -> StatementVersion | None:
        """Give the version that a claim of one plant uses."""
        return self.serving[0] if len(self.serving) == 1 and not self.unstated else None

    def own_documents(self) -> Iterator[Attached]:
        for own in self.claim.documents.select_related("file"):
            version = self.sole_version if self.claim.undecided else None
            lapsed = version and has_lapsed(own.kind, own.certifies, version)
            yield Attached(own, None, own.why_unused or (LAPSED if lapsed else ""))

    @cached_property
    def statement_documents(self) -> list[Attached]:
        versions = {own.statement_id: own for own in self.versions}
        offered = StatementDocument.objects.filter(statement__in=versions).select_related("file", "version")
        pairs = ((own, versions[own.statement_id]) for own in offered)
        return [Attached(own, used.statement, _why_unused(self.claim, own, used)) for own, used in pairs]


def documents_of(claim: Claim) -> list[Attached]:
    """List the claim's own documents, then those of the statements that it uses."""
    support = Support(claim)
    return [*support.own_documents(), *support.statement_documents]


@dataclass(frozen=True)
class Gap:
    """What one plant lacks. The units that have no statement are taken together."""

    version: StatementVersion | None
    units: list[str]
    kinds: list[str]
    report_lapsed: bool


def _gaps(claim: Claim, book: Rulebook) -> Iterator[Gap]:
    """Check each plant's documents. One that was uploaded to the claim serves only a claim of one plant."""
    required = evidence.required_documents(claim.condition, claim.rules_day, book)
    support = Support(claim)
    documents = [*support.own_documents(), *support.statement_documents]
    plants: list[tuple[StatementVersion | None, list[str]]] = [(own, own.units) for own in support.serving]
    if support.unstated:
        plants.append((None, support.unstated))
    for version, units in plants:
        own = [found for found in documents if found.statement is None and len(plants) == 1]
        own += [found for found in documents if version and found.statement == version.statement]
        there = {found.kind for found in own if not found.why_unused}
        kinds = [kind for kind in required if not any(evidence.serves_as(found, kind) for found in there)]
        if kinds or not version:
            yield Gap(version, units, kinds, any(found.why_unused == LAPSED for found in own))


def counting(documents: Iterable[Attached], version: StatementVersion) -> list[StatementDocument]:
    """Pick the documents of this version's statement that count for the claim."""
    found = [own.document for own in documents if not own.why_unused]
    return [
        own
        for own in found
        if isinstance(own, StatementDocument) and own.statement_id == version.statement_id
    ]


def needs(claim: Claim, book: Rulebook) -> set[tuple[str, str]]:
    """List what each unit lacks, as a kind of document or `STATEMENT`, to compare across a change."""
    return {
        (unit, what)
        for gap in _gaps(claim, book)
        for unit in gap.units
        for what in (gap.kinds if gap.version else [STATEMENT, *gap.kinds])
    }


def missing(claim: Claim, book: Rulebook) -> list[str]:
    """Say what stands between the claim and its submission (BSM 10.2.2)."""
    plants: dict[str, list[str]] = defaultdict(list)
    for gap in _gaps(claim, book):
        names = [] if gap.version else ["a cost statement"]
        for kind in gap.kinds:
            again = " of the present figures" if gap.report_lapsed and kind in evidence.FUEL_REPORTS else ""
            names.append(evidence.SHORT_NAMES[kind].replace("report", f"report{again}"))
        plants[listed(names)] += [gap.version.plant] if gap.version else gap.units
    return [f"{what}, for {listed(names, at_most=5)}" for what, names in plants.items()]

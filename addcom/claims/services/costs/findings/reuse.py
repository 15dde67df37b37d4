"""Findings of a document or an invoice that stands behind two sets of costs."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from decimal import Decimal

from django.db.models import Exists, OuterRef, Q, QuerySet

from addcom.claims.models import (
    Claim,
    CostStatement,
    CostTotals,
    Document,
    StatementDocument,
    StatementInvoice,
    StatementVersion,
)
from addcom.claims.rules import statement
from addcom.claims.rules.findings import Evidence, Finding
from addcom.claims.rules.statement import Invoice
from addcom.claims.services.costs.findings.case import NAMED, NOT_LIVE, Case
from addcom.core.numbers import peso
from addcom.core.words import counted, listed

FUEL_REPORTS = ("fuel_report", "fuel_report_vp")
PROOF_OF_COSTS = (*FUEL_REPORTS, "invoices", "vom_costs", "other")


@dataclass(frozen=True)
class Place:
    """Somewhere else that a document or an invoice is used."""

    name: str
    words: str
    url: str
    is_rivals: bool


def _whose(case: Case, owner: Claim | CostStatement) -> str:
    return "" if owner.participant_id == case.claim.participant_id else f"{owner.participant.code}, "


def _statement_place(case: Case, found: CostStatement) -> Place:
    whose = _whose(case, found)
    words = f"cost statement {found} ({whose}{listed(found.units, at_most=2)}, {found.period})"
    return Place(str(found), words, found.get_absolute_url(), bool(whose))


def _claim_place(case: Case, claim: Claim) -> Place:
    whose = _whose(case, claim)
    total = sum((amount for row in claim.totals.all() for amount in row.amounts.values()), Decimal(0))
    words = f"totals of {peso(total)} on {claim} ({whose}{claim.condition}, {claim.period})"
    return Place(str(claim), words, f"{claim.get_absolute_url()}#documents", bool(whose))


def _by_places(uses: dict[str, set[Place]]) -> Iterator[tuple[list[str], list[Place]]]:
    """What is used in the same places goes together. A rival's places never mix with the claimant's own."""
    groups: dict[frozenset[Place], list[str]] = defaultdict(list)
    for is_rivals in (False, True):
        for key, places in uses.items():
            groups[frozenset(place for place in places if place.is_rivals == is_rivals)].append(key)
    for group, keys in groups.items():
        if group:
            yield keys, sorted(group, key=lambda place: place.name)


def _finding(kind: str, what: str, here: Evidence, places: list[Place]) -> Finding:
    text = f"{what} {listed((place.words for place in places), at_most=NAMED)}."
    evidence = [*(Evidence(place.name, place.url) for place in places[:NAMED]), here]
    return Finding(kind, text, evidence, operator_only=places[0].is_rivals)


def _behind_totals(documents: QuerySet[Document]) -> QuerySet[Document]:
    """A statement's document stands behind a claim's totals only where the claim has none of that kind."""
    own = Document.objects.filter(claim=OuterRef("claim"), source=None, replaced_at=None)
    has_own = Exists(own.filter(kind=OuterRef("kind")))
    has_own_report = Q(Exists(own.filter(kind__in=FUEL_REPORTS)), kind__in=FUEL_REPORTS)
    with_totals = documents.filter(Exists(CostTotals.objects.filter(claim=OuterRef("claim"))))
    return with_totals.filter(Q(source=None) | (~Q(has_own) & ~has_own_report))


def _own_documents(case: Case) -> list[Document]:
    """Those that the claim's costs rest on."""
    documents = case.claim.documents.filter(replaced_at=None, kind__in=PROOF_OF_COSTS)
    used = Q(source__statement__in=[version.statement_id for version in case.versions]) | Q(source=None)
    if case.totals:
        used |= Q(pk__in=_behind_totals(documents).values("pk"))
    return [found for found in documents.filter(used).select_related("file", "source") if not found.late]


def _is_split_from(case: Case, other: Claim, *, is_copy: bool) -> bool:
    """Late data shares one entry of totals out among claims, with its documents. That is no second use."""
    own, others = ({row.entry for row in rows} for rows in (case.totals, other.totals.all()))
    if not own:
        return is_copy and other.filing == case.claim.filing
    return own == others or (is_copy and bool(own & others))


def _on_other_claims(case: Case, own: list[Document]) -> Iterator[tuple[str, Place]]:
    same = Document.objects.filter(file__sha256__in={found.file.sha256 for found in own}, replaced_at=None)
    same = same.filter(kind__in=PROOF_OF_COSTS).exclude(claim=case.claim).exclude(claim__state__in=NOT_LIVE)
    others = (
        _behind_totals(same).select_related("file", "claim__participant").prefetch_related("claim__totals")
    )
    files = {found.file_id for found in own if not found.source}
    for other in others:
        if not (other.late or _is_split_from(case, other.claim, is_copy=other.file_id in files)):
            yield other.file.sha256, _claim_place(case, other.claim)


def _in_other_statements(case: Case, own: list[Document]) -> Iterator[tuple[str, Place]]:
    """A document that was removed still supports the claims that were submitted with it."""
    relied_on = Document.objects.filter(source=OuterRef("pk"), replaced_at=None).exclude(
        claim__state__in=NOT_LIVE
    )
    same = StatementDocument.objects.filter(
        Q(removed_at=None) | Q(Exists(relied_on)),
        file__sha256__in={found.file.sha256 for found in own},
        kind__in=PROOF_OF_COSTS,
    )
    came_from: dict[str, set[int]] = defaultdict(set)
    for found in own:
        if found.source:
            came_from[found.file.sha256].add(found.source.statement_id)
    for other in same.select_related("file", "statement__participant"):
        if came_from[other.file.sha256] != {other.statement_id}:
            yield other.file.sha256, _statement_place(case, other.statement)


def reused_documents(case: Case) -> Iterator[Finding]:
    own = _own_documents(case) if case.totals or case.versions else []
    if not own:
        return
    by_content = {found.file.sha256: found for found in reversed(own)}
    uses: dict[str, set[Place]] = {found.file.sha256: set() for found in own}
    for sha256, place in [*_on_other_claims(case, own), *_in_other_statements(case, own)]:
        uses[sha256].add(place)
    for keys, places in _by_places(uses):
        names = listed((by_content[key].name for key in keys), at_most=NAMED)
        what = f"The same file, {names}, supports" if len(keys) == 1 else f"The same files, {names}, support"
        here = Evidence("The documents here", case.anchor("documents"))
        yield _finding("reused_document", what, here, places)


def _described(invoice: Invoice) -> str:
    return f"{invoice.invoice} of {invoice.supplier} ({peso(invoice.amount)})"


def _listed_elsewhere(version: StatementVersion, amounts: Iterable[Decimal]) -> QuerySet[StatementInvoice]:
    """In the latest version of another statement, or in one that a live claim was submitted with."""
    later = StatementVersion.objects.filter(
        statement=OuterRef("version__statement"), number__gt=OuterRef("version__number")
    )
    submitted = Claim.objects.filter(statement_versions=OuterRef("version")).exclude(state__in=NOT_LIVE)
    found = StatementInvoice.objects.filter(~Exists(later) | Exists(submitted), amount__in=amounts)
    found = found.exclude(version__statement=version.statement_id)
    return found.select_related("version__statement__participant").defer("version__content")


def _reused_in(case: Case, version: StatementVersion) -> Iterator[Finding]:
    invoices = [line.invoice for line in statement.lines(version.figures) if line.invoice]
    by_identity = {invoice.identity: invoice for invoice in reversed(invoices)}
    here = Evidence("This claim's statement", version.get_absolute_url())
    times = Counter(invoice.identity for invoice in invoices)
    repeated = [
        f"{_described(by_identity[key])} {counted(count, 'time')}"
        for key, count in times.items()
        if count > 1
    ]
    if repeated:
        text = f"Cost statement {version} lists invoice {listed(repeated, at_most=NAMED)}."
        yield Finding("reused_invoice", text, [here])
    uses: dict[str, set[Place]] = {identity: set() for identity in times}
    for other in _listed_elsewhere(version, [own.amount for own in invoices]):
        for line in statement.lines(other.version.figures):
            if line.invoice and line.invoice.identity in uses:
                uses[line.invoice.identity].add(_statement_place(case, other.version.statement))
    for keys, places in _by_places(uses):
        names = listed((_described(by_identity[key]) for key in keys), at_most=NAMED)
        what = f"Invoice {names} is also in" if len(keys) == 1 else f"Invoices {names} are also in"
        yield _finding("reused_invoice", what, here, places)


def reused_invoices(case: Case) -> Iterator[Finding]:
    for version in case.versions:
        yield from _reused_in(case, version)

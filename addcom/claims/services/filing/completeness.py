"""What a claim still lacks, and starting and stopping its decision clock."""

from datetime import datetime
from typing import NamedTuple

from addcom.claims.models import Claim, Span, StatementDocument, StatementVersion
from addcom.claims.rules import shares
from addcom.claims.rules.evidence import DOCUMENT_KINDS, required_documents, serves_as
from addcom.claims.rules.shares import Intervals
from addcom.claims.services.calculation import figures, valuing
from addcom.claims.services.costs import document_links, serving
from addcom.core import clock
from addcom.core.manila import long_date
from addcom.core.words import counted, listed
from addcom.market import current
from addcom.market.rules.rulebook import Rulebook

THE_COSTS = "the costs"
CAN_COUNT = (Span.Status.CONFIRMED, Span.Status.UNCONFIRMED)


def _kinds_missing(needed: list[str], there: set[str]) -> list[str]:
    return [kind for kind in needed if not any(serves_as(found, kind) for found in there)]


def lacking_documents(claim: Claim, book: Rulebook) -> list[str]:
    """The kinds of document that it needs and does not have."""
    there = {found.kind for found in claim.documents.all() if not (found.replaced_at or found.late)}
    return _kinds_missing(required_documents(claim.condition, claim.rules_day, book), there)


class Coverage(NamedTuple):
    """How far a claim's totals reach."""

    totalled_units: set[str]
    uncovered: Intervals


def coverage(wanted: Intervals, covered: list[Intervals]) -> Coverage:
    totalled = covered[0] if len(covered) == 1 else shares.union(*covered)
    return Coverage(set(totalled), shares.without(wanted, totalled))


def lacking_costs(
    claim: Claim, of_period: list[StatementVersion] | None = None, known: Coverage | None = None
) -> list[str]:
    """Each interval that can count needs totals that cover it, or else its unit needs a cost statement.

    The coverage of a large claim is slow to read, so a caller that has it gives it as `known`.
    """
    totalled, uncovered = known or coverage(
        valuing.intervals_in(claim, *CAN_COUNT), [row.intervals for row in claim.totals.all()]
    )
    stated = {unit for version in serving.versions_for(claim, of_period) for unit in version.units}
    if not (totalled or stated):
        return [THE_COSTS]
    found = []
    for unit, own in uncovered.items():
        if unit in totalled:
            found.append(f"the costs of {counted(shares.size({unit: own}), 'more interval')} of {unit}")
        elif unit not in stated:
            found.append(f"the costs of {unit}")
    return found


def lacking(
    claim: Claim, book: Rulebook, *, codes: bool = False, of_period: list[StatementVersion] | None = None
) -> list[str]:
    """What stands between the claim and its submission (BSM 10.2.2). `codes` adds the API's names."""
    names = [
        f"{DOCUMENT_KINDS[kind]} ({kind})" if codes else DOCUMENT_KINDS[kind]
        for kind in lacking_documents(claim, book)
    ]
    return names + lacking_costs(claim, of_period)


def needs(claim: Claim, book: Rulebook, known: Coverage | None = None) -> set[str]:
    """What it lacks, in a form that can be compared before and after a change."""
    return {*lacking_documents(claim, book), *([THE_COSTS] if lacking_costs(claim, known=known) else [])}


def extend_for_delay(claim: Claim) -> None:
    """The operator's delay costs a claimant no right: it gets time from today for what it now needs."""
    claim.extended_from = clock.now()
    claim.documents_due = claim.deadline("documents", current.rulebook()).last_day


def unconfirmed_warning(claim: Claim) -> str:
    count = shares.size(valuing.intervals_in(claim, Span.Status.UNCONFIRMED))
    if not (count and claim.undecided):
        return ""
    return (
        f"{count:,} of the intervals {'is' if count == 1 else 'are'} unconfirmed, and will count for nothing "
        "until a file confirms them. Once the claim is submitted, the decision clock may run out first."
    )


def _figures_warning(claim: Claim) -> str:
    if claim.quantity_is_stale or claim.calculation is None:
        return "Its quantity has not been calculated yet, so it is not known whether any data is missing."
    if claim.calculation.missing:
        units = listed(sorted({gap[0] for gap in claim.calculation.gaps}), at_most=5)
        return (
            f"The Market Operator has not loaded all of the data for {units}, so the amount is not known. "
            "The claim cannot be approved without that data, and is deemed disapproved if the decision "
            "clock runs out first."
        )
    if claim.amount == 0:
        return "Its amount is ₱0.00: the quantity that counts earned at least what it cost."
    return ""


def _undocumented_statements(claim: Claim) -> list[str]:
    """One plant's documents make a claim of several complete, but a reviewer will want each plant's."""
    versions = serving.versions_for(claim)
    if len(versions) < 2:
        return []
    needed = required_documents(claim.condition, claim.rules_day, current.rulebook())
    own = {found.kind for found in claim.documents.filter(source=None, replaced_at=None)}
    found = []
    for version in versions:
        kinds = StatementDocument.objects.filter(statement_id=version.statement_id, removed_at=None)
        if missing := _kinds_missing(needed, own | set(kinds.values_list("kind", flat=True))):
            names = "; ".join(DOCUMENT_KINDS[kind] for kind in missing)
            found.append(
                f"The cost statement of {listed(version.units)} has none of these of its own: {names}."
            )
    return found


def warnings(claim: Claim) -> list[str]:
    """What the claimant should know of an undecided claim, though it does not prevent submitting."""
    if not claim.undecided:
        return []
    found = [unconfirmed_warning(claim), _figures_warning(claim), *_undocumented_statements(claim)]
    return [warning for warning in found if warning]


def start_review(claim: Claim, at: datetime) -> str:
    if claim.submitted_at is None:
        claim.statement_versions.set(serving.latest_in_time(claim))
    claim.submitted_at, claim.endorsement = at, None
    claim.decision_due = claim.deadline("decision", current.rulebook()).last_day
    return f"A decision is due by {long_date(claim.decision_due)}."


def stop_review(claim: Claim, text: str) -> str:
    fixed = set(claim.statement_versions.all())
    claim.statement_versions.clear()
    claim.submitted_at = claim.decision_due = claim.endorsement = None
    claim.returned_at = clock.now()
    if fixed != set(serving.latest_in_time(claim)):
        figures.mark_costs_changed(claim)
    document_links.link_documents(claim)
    return f"{text} Documents are due by {long_date(claim.documents_due)}."

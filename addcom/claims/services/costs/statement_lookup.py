"""Which cost statements serve a claim, and the costs that they give it."""

from collections.abc import Iterable
from decimal import Decimal

from django.db.models import Max, QuerySet

from addcom.claims.models import (
    Award,
    Claim,
    CostStatement,
    Span,
    State,
    StatementCut,
    StatementVersion,
)
from addcom.claims.rules import line_cuts, statement
from addcom.claims.rules.amount import StatementCosts
from addcom.claims.rules.line_cuts import LineCut
from addcom.claims.services.costs import metering
from addcom.core.manila import last_moment


def units_of(claim: Claim) -> set[str]:
    return set(claim.spans.order_by().values_list("unit", flat=True).distinct())


def latest_in_time(claim: Claim, units: set[str] | None = None) -> list[StatementVersion]:
    """Find the last version that each statement of the claim's units had by the claim's deadline."""
    in_time = StatementVersion.objects.filter(
        statement__participant=claim.participant_id,
        statement__period=claim.period,
        saved_at__lte=last_moment(claim.documents_due),
    )
    latest = in_time.order_by().values("statement").annotate(last=Max("pk")).values("last")
    versions = list(StatementVersion.objects.filter(pk__in=latest).select_related("statement"))
    units = units or (units_of(claim) if versions else set())
    return [version for version in versions if units.intersection(version.units)]


def versions_for(claim: Claim, units: set[str] | None = None) -> list[StatementVersion]:
    """Find the versions that a claim uses. Submitting fixes them; until then it follows the edits."""
    if claim.submitted_at or claim.awaits_data:
        return list(claim.statement_versions.select_related("statement"))
    return latest_in_time(claim, units)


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
    return [line_cut(cut, version) for cut in cuts.prefetch_related("version")]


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

"""Which cost statements serve a claim, and what they give it: costs and documents."""

from collections.abc import Iterable
from decimal import Decimal

from django.db.models import QuerySet

from addcom.claims.models import (
    Claim,
    CostStatement,
    State,
    StatementCut,
    StatementVersion,
)
from addcom.claims.rules import line_cuts, statement
from addcom.claims.rules.costs import StatementCosts
from addcom.claims.rules.line_cuts import LineCut
from addcom.claims.services.costs import metering
from addcom.core.manila import last_moment


def units_of(claim: Claim) -> set[str]:
    return set(claim.spans.order_by().values_list("unit", flat=True).distinct())


def versions_of_period(participant_id: int, period: str) -> list[StatementVersion]:
    versions = StatementVersion.objects.filter(
        statement__participant_id=participant_id, statement__period=period
    )
    return list(versions.defer("content"))


def latest_in_time(claim: Claim, of_period: list[StatementVersion] | None = None) -> list[StatementVersion]:
    """Of each statement of the claim's units and period, the last version saved by the claim's deadline.

    Whoever asks about many claims of one period gives `versions_of_period`.
    """
    if of_period is None:
        of_period = versions_of_period(claim.participant_id, claim.period)
    deadline = last_moment(claim.documents_due)
    latest = {version.statement_id: version for version in of_period if version.saved_at <= deadline}
    units = units_of(claim) if latest else set()
    return [version for version in latest.values() if units.intersection(version.units)]


def versions_for(claim: Claim, of_period: list[StatementVersion] | None = None) -> list[StatementVersion]:
    """Submitting fixes the versions that a claim uses. Until then it follows the claimant's edits."""
    return list(claim.statement_versions.all()) if claim.submitted_at else latest_in_time(claim, of_period)


def claims_of(found: CostStatement, units: Iterable[str] | None = None) -> QuerySet[Claim]:
    """The live claims of its period that have any of these units; by default, any of the statement's."""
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


def costs_with(
    version: StatementVersion, cuts: list[LineCut], loaded: Decimal | None = None
) -> StatementCosts:
    """`loaded` is the sum of the units' positive GESQ in the period; by default, as it is today."""
    figures = version.figures
    if loaded is None:
        loaded = metering.loaded_energy(figures.units, figures.period)
    allowed = line_cuts.amounts_allowed(line_cuts.lowered(figures, cuts, loaded))
    as_claimed, as_allowed = statement.rate_of(figures, loaded), statement.rate_of(figures, loaded, allowed)
    return StatementCosts(
        version_id=version.pk,
        units=figures.units,
        loaded_mwh=loaded,
        cuts=cuts,
        claimed_rates={
            "fuel": as_claimed.per_mwh(as_claimed.fuel),
            "vom": as_claimed.per_mwh(as_claimed.vom),
        },
        allowed_rates={
            "fuel": as_allowed.per_mwh(as_allowed.fuel),
            "vom": as_allowed.per_mwh(as_allowed.vom),
        },
        starts=[
            (line.start, allowed.get(line.key, line.amount))
            for line in statement.lines(figures)
            if line.start
        ],
    )


def costs_of(version: StatementVersion, also: Iterable[LineCut] = ()) -> StatementCosts:
    """With today's metering and cuts. `also` are cuts that hold even if they have since been lifted."""
    cuts = {cut.id: cut for cut in [*also, *cuts_in_force(version)]}
    return costs_with(version, list(cuts.values()))

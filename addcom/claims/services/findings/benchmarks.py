"""Setting a unit's benchmark: by its first approved statement, and after that by two members of staff."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date

from addcom.accounts import audit, notices
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Claim
from addcom.claims.models.findings import Benchmark
from addcom.claims.rules import benchmark, line_cuts
from addcom.claims.rules.benchmark import Standard
from addcom.claims.services.costs import statement_lookup
from addcom.core import receipts
from addcom.core.db import writing
from addcom.core.errors import Invalid, Refusal
from addcom.core.shapes import to_json
from addcom.core.words import checked_text
from addcom.market.models import UnitVersion


def in_force(units: Iterable[str] | None = None) -> dict[str, Benchmark]:
    found = Benchmark.objects.exclude(set_at=None).select_related("version__statement")
    return {own.unit: own for own in (found if units is None else found.filter(unit__in=list(units)))}


def technologies(day: date) -> dict[str, str]:
    versions = UnitVersion.objects.filter(first_day__lte=day, last_day__gte=day)
    return dict(versions.values_list("unit", "technology"))


def _to_be_set(claim: Claim) -> list[Benchmark]:
    """Draft the benchmarks that approving this claim gives, from its statements as it was valued."""
    if claim.stale or claim.valuation is None:
        return []
    found, basis = [], claim.valuation.basis
    known = set(Benchmark.objects.exclude(set_at=None).values_list("unit", flat=True))
    for costs in basis.statements:
        units = sorted(set(costs.units) - known)
        if units and costs.version_id and basis.counted.keys() & set(costs.units):
            version = claim.valuation.versions[costs.version_id]
            lowered = line_cuts.lowered(version.figures, costs.cuts, costs.loaded_mwh)
            allowed = line_cuts.amounts_allowed(lowered) | statement_lookup.struck_starts(version)
            for unit in units:
                standard = benchmark.standard_from(version.figures, unit, costs.loaded_mwh, allowed)
                found.append(Benchmark(unit=unit, content=to_json(Standard, standard), version=version))
    return found


@dataclass(frozen=True)
class Comparison:
    technology: str
    own: list[Benchmark]
    peers: list[Benchmark]


def beside_peers(own: list[Benchmark], day: date) -> list[Comparison]:
    """Put these benchmarks beside those of the other units of their technologies."""
    if not own:
        return []
    of_unit, units = technologies(day), {one.unit for one in own}
    others = [one for unit, one in sorted(in_force().items()) if unit not in units]
    return [
        Comparison(
            technology,
            [one for one in own if of_unit.get(one.unit, "") == technology],
            [one for one in others if technology and of_unit.get(one.unit) == technology],
        )
        for technology in sorted({of_unit.get(unit, "") for unit in units})
    ]


def upcoming(claim: Claim) -> list[Comparison]:
    return beside_peers(_to_be_set(claim), claim.rules_day) if claim.undecided else []


@writing()
def adopt(claim: Claim, user: User) -> None:
    """Give a benchmark to each unit of the claim's statements that has none. Call it within the approval."""
    for own in _to_be_set(claim):
        own.set_at = receipts.received_at()
        own.save()
        text = f"{own} is set by cost statement {own.version}, as approved on {claim}."
        audit.record(user, own, "benchmark", text, data=own.content, internal=True)


@writing()
def propose(user: User, unit: str, standard: Standard, reason: str) -> Benchmark:
    """Ask a second member of staff to confirm a new benchmark."""
    require(user, Role.STAFF)
    reason = checked_text(reason, needed="Give a reason.")
    if not UnitVersion.objects.filter(unit=unit).exists():
        raise Invalid(f"No unit named {unit[:64]} is registered.")
    if len({own.key for own in standard.fuels}) < len(standard.fuels):
        raise Invalid("A fuel is listed twice.")
    if waiting := Benchmark.objects.filter(unit=unit, set_at=None).first():
        raise Refusal(f"A change by {waiting.proposed_by} is waiting. Confirm or discard that first.")
    own = Benchmark.objects.create(
        unit=unit, content=to_json(Standard, standard), reason=reason, proposed_by=user.username
    )
    text = f"Proposed a new benchmark for {unit}."
    audit.record(user, own, "propose", text, reason=reason, data=own.content, internal=True)
    title = f"A new benchmark for {unit} needs a second person"
    notices.notify(
        notices.staff().exclude(pk=user.pk), f"benchmark:{own.pk}", title, reason, own.get_absolute_url()
    )
    return own


def _waiting(user: User, benchmark_id: int) -> Benchmark:
    require(user, Role.STAFF)
    own = Benchmark.objects.filter(pk=benchmark_id, set_at=None).first()
    if own is None:
        raise Refusal("That change is no longer waiting.")
    return own


@writing()
def confirm(user: User, benchmark_id: int) -> Benchmark:
    own = _waiting(user, benchmark_id)
    if own.proposed_by == user.username:
        raise Refusal("You proposed this change, so another member of staff must confirm it.")
    own.confirmed_by, own.set_at = user.username, receipts.received_at()
    own.save()
    text = f"Confirmed the benchmark that {own.proposed_by} proposed for {own.unit}."
    audit.record(user, own, "benchmark", text, reason=own.reason, data=own.content, internal=True)
    return own


@writing()
def discard(user: User, benchmark_id: int) -> Benchmark:
    own = _waiting(user, benchmark_id)
    text = f"Discarded the benchmark that {own.proposed_by} proposed for {own.unit}."
    audit.record(user, own, "discard", text, internal=True)
    own.delete()
    return own

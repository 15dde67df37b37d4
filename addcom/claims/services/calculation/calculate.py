"""Bringing an undecided claim's quantity and amount up to date."""

import hashlib
import logging
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from decimal import Decimal

from celery import shared_task

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Calculation, Claim, Span, Valuation
from addcom.claims.rules import amount, unit_runs
from addcom.claims.rules.amount import Basis, Breakdown, DaySums
from addcom.claims.rules.quantity import Terms, terms_for
from addcom.claims.rules.unit_runs import Intervals
from addcom.claims.services import guard
from addcom.claims.services.calculation import worksheet
from addcom.claims.services.calculation.worksheet import Worksheet
from addcom.claims.services.costs import statement_lookup
from addcom.claims.services.entitlements import finding
from addcom.core import clock, files, jobs
from addcom.core.errors import Refusal
from addcom.core.files import Written
from addcom.core.models import Job
from addcom.core.numbers import peso
from addcom.core.shapes import to_json
from addcom.market import current
from addcom.market.rules import runs
from addcom.market.rules.intervals import trading_day

logger = logging.getLogger(__name__)
LARGEST = Decimal(10) ** 12  # Past this a figure comes from a wrong file, and is not stored.


@dataclass(frozen=True)
class Result:
    """What a claim comes to on one basis."""

    basis: Basis
    terms: Terms
    sheet: Worksheet
    breakdown: Breakdown

    @property
    def amount(self) -> Decimal | None:
        """None while an input is missing. With no interval that counts, it is 0."""
        return _if_real(self.breakdown.amount) if self.basis.counted else amount.ZERO


def _if_real(figure: Decimal | None) -> Decimal | None:
    return figure if figure is not None and figure < LARGEST else None


def basis_of(claim: Claim) -> Basis:
    """Gather what an undecided claim's amount rests on now."""
    return Basis(
        counted=claim.intervals_in(Span.Status.CONFIRMED),
        statements=[statement_lookup.costs_of(version) for version in statement_lookup.versions_for(claim)],
        lost=claim.intervals_in(Span.Status.STRUCK, Span.Status.WAIVED),
    )


def entitled(claim: Claim, among: Intervals) -> dict[str, Intervals]:
    """Find, by condition, those of the intervals to which the claimant is entitled today."""
    days = {(unit, trading_day(run[0])) for unit, own in among.items() for run in runs.by_day(own)}
    rows = [row for row in finding.of_unit_days(days) if row.participant_id == claim.participant_id]
    found = {
        condition: unit_runs.collect(
            (row.unit, run) for row in rows if row.condition == condition for run in row.runs
        )
        for condition in sorted({row.condition for row in rows})
    }
    return {condition: unit_runs.common(own, among) for condition, own in found.items()}


def work_out(claim: Claim, basis: Basis, imports: Iterable[int] | None = None) -> Result:
    """Calculate a claim on this basis, and store nothing."""
    terms = terms_for(claim.condition, claim.rules_day, current.rulebook())

    def sheet_of(intervals: Intervals) -> Worksheet:
        stretches = [(unit, *run, terms) for unit, own in intervals.items() for run in runs.by_day(own)]
        return worksheet.work_out(stretches, imports)

    sheet = sheet_of(basis.counted)
    lost = sheet_of(entitled(claim, basis.lost).get(claim.condition, {})).days if basis.lost else []
    return Result(basis, terms, sheet, amount.work_out(sheet.days, lost, basis))


def describe_change(before: Decimal | None, after: Decimal | None) -> str:
    if before is None and after is None:
        return "The amount is not known yet."
    if before == after and before is not None:
        return f"The amount stays {peso(before)}."
    was, now = ("not known" if value is None else peso(value) for value in (before, after))
    return f"The amount goes from {was} to {now}."


def _stated(terms: Terms) -> dict[str, str]:
    return {name: str(value) for name, value in asdict(terms).items()}


def write_sheet(claim: Claim, result: Result) -> Written | None:
    """Write the worksheet to storage, unless the claim's calculation is that very one."""
    packed, last = result.sheet.packed(), claim.calculation
    this = (_stated(result.terms), hashlib.sha256(packed).hexdigest(), result.sheet.days)
    if last and (last.terms, last.file.sha256, last.days) == this:
        return None
    return files.write("calculations", packed, ".csv.gz")


def new_valuation(claim: Claim, result: Result, written: Written | None) -> Valuation:
    """Make an unsaved valuation of a result, and record its calculation if that is new."""
    calculation, sheet = claim.calculation, result.sheet
    if written:
        calculation = claim.calculations.create(
            made_at=clock.now(),
            file=written.record(),
            imports=sheet.imports,
            sources=sheet.sources,
            terms=_stated(result.terms),
            counted=sheet.counted,
            adjusted=sheet.adjusted,
            missing=sheet.missing,
            gaps=sheet.gaps,
            stored_days=to_json(list[DaySums], sheet.days),
        )
    assert isinstance(calculation, Calculation)
    return Valuation(
        claim=claim,
        calculation=calculation,
        made_at=clock.now(),
        stored_basis=to_json(Basis, result.basis),
        stored_breakdown=to_json(Breakdown, result.breakdown),
    )


def adopt(claim: Claim, valuation: Valuation, result: Result) -> None:
    """Put a saved valuation's figures on the locked claim, but for its amount."""
    claim.valuation, claim.calculation = valuation, valuation.calculation
    claim.quantity_mwh = _if_real(result.sheet.acq)
    claimed = amount.costs_carried(result.sheet.days, amount.as_claimed(result.basis))
    allowed = amount.costs_carried(result.sheet.days, result.basis)
    if claimed and allowed:
        claim.costs = {cost: str(value) for cost, value in claimed.items()}
        claim.lowered = {cost: str(value) for cost, value in allowed.items() if value < claimed[cost]}
    elif claim.undecided:
        claim.costs, claim.lowered = None, {}


def store(claim: Claim, result: Result, written: Written | None) -> None:
    """Make a result the figures of the locked claim, which is undecided or being approved."""
    valuation, last = new_valuation(claim, result, written), claim.valuation
    if last and (written or last.breakdown != result.breakdown):
        claim.version += 1  # What a reviewer saw is now out of date.
        claim.first_approval = None
    valuation.pk = claim.valuation_id  # Only a decision keeps one for good.
    valuation.save()
    adopt(claim, valuation, result)
    claim.calculated_version, claim.amount = claim.inputs_version, _if_real(result.breakdown.amount)
    whole = amount.before_strikes(result.sheet.days, result.breakdown.lost, amount.as_claimed(result.basis))
    claim.claimed_amount = _if_real(whole)


def _read(claim_id: int) -> Claim:
    return Claim.objects.select_related("calculation__file", "valuation").get(pk=claim_id)


@shared_task(name="calculate", title="Calculate a claim", bulk=True)
def calculate(claim_id: int) -> Claim:
    """Calculate a claim if it is stale, without the lock. A result that new data overtook is dropped."""
    while (seen := _read(claim_id)).stale:
        result = work_out(seen, basis_of(seen))
        written = write_sheet(seen, result)
        with guard.lock_claim(claim_id, None, quiet=True) as claim:
            if claim.stale and claim.inputs_version == seen.inputs_version:
                store(claim, result, written)
    return seen


def calculate_if_possible(claim_id: int) -> Claim:
    """Calculate a claim for someone who waits. If that fails, it stays stale, and its job says why."""
    try:
        return calculate(claim_id)
    except Exception:
        logger.exception("A claim could not be calculated", extra={"claim": claim_id})
        return _read(claim_id)


def failure(claim: Claim) -> Job | None:
    """Return the job that failed to calculate a stale claim, if there is one."""
    return jobs.failure(calculate, claim_id=claim.pk) if claim.stale else None


def failing() -> set[int]:
    """Find the claims whose last calculation failed, for a page that lists many."""
    return {failed.arguments["claim_id"] for failed in jobs.failures(calculate)}


def retry(user: User, claim_id: int) -> Claim:
    require(user, Role.STAFF, Role.ADMIN)
    with guard.lock_claim(claim_id, None, quiet=True) as claim:
        if not claim.stale:
            raise Refusal(f"{claim} is not waiting for a calculation.")
        if failed := failure(claim):
            jobs.retry(failed)
        claim.mark_stale()
        audit.record(
            user, claim, "recalculate", "Asked for the calculation to be tried again.", internal=True
        )
    return claim

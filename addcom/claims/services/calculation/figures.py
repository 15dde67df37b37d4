"""Bringing an undecided claim's quantity and amount up to date. The slow part holds no lock."""

import hashlib
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass
from decimal import Decimal
from fractions import Fraction
from operator import attrgetter

from django.db.models import F, QuerySet

from addcom.accounts import audit
from addcom.accounts.access import require
from addcom.accounts.models import Role, User
from addcom.claims.models import Calculation, Claim, Span
from addcom.claims.models.stored import to_json
from addcom.claims.rules import amount
from addcom.claims.rules.costs import Basis
from addcom.claims.rules.quantity import Terms, terms_for
from addcom.claims.rules.shares import Intervals
from addcom.claims.services import guard
from addcom.claims.services.calculation import batches, changed_days, valuing, worksheet
from addcom.claims.services.calculation.valuing import Valued
from addcom.claims.services.calculation.worksheet import Worksheet
from addcom.core import clock, files, jobs
from addcom.core.db import write_if_free
from addcom.core.errors import Refusal, ServiceDown
from addcom.core.files import Written
from addcom.market import current
from addcom.market.rules import runs

logger = logging.getLogger(__name__)
LARGEST = Decimal(10) ** 12  # Past this a figure comes from a wrong file, and is not stored.
TRIES_FOR_THE_LOCK, PAUSE_SECONDS = 40, 0.025


@dataclass(frozen=True)
class Result:
    """A claim's new figures, ready to be stored. `written` is None if its worksheet is as it was."""

    seen: Claim
    valued: Valued
    sheet: Worksheet | None
    terms: Terms
    written: Written | None


def steps(claim: Claim) -> amount.Steps | None:
    """The way to the amount with all units and days taken together, if there is an amount."""
    working = valuing.working_of(claim)
    if working is None or working.amount is None:
        return None
    if len(working.units) == 1 and not working.units[0].unit:
        cost = (working.units[0].rate or 0) * Fraction(working.units[0].acq or 0)
    else:
        cost = sum((day.cost or Fraction(0) for day in working.days), Fraction(0))
    acq = Fraction(amount.total_of(own.acq for own in working.units) or 0)
    earned = Fraction(amount.total_of(own.earned for own in working.units) or 0)
    return amount.Steps(
        cost / acq if acq else working.units[0].rate or Fraction(0), cost, earned, working.amount
    )


def _if_real(figure: Decimal | None) -> Decimal | None:
    return figure if figure is not None and figure < LARGEST else None


def update_figures(claim: Claim) -> None:
    known = None if claim.quantity_is_stale else claim.calculation
    working = valuing.working_of(claim)
    claim.quantity_mwh = _if_real(Decimal(known.acq)) if known and known.acq else None
    claim.amount = _if_real(working.amount) if working else None


def mark_costs_changed(claim: Claim) -> None:
    """Call on a locked claim. Its amount is then worked out again."""
    claim.costs_version += 1
    claim.amount = None


def mark_all_costs_changed(claims: QuerySet[Claim]) -> None:
    guard.mark_stale(claims, costs_version=F("costs_version") + 1, amount=None)


def still_current(seen: Claim) -> bool:
    """Whether the claim is as it was when it was read. Ask under the lock."""
    return all_still_current([seen])


def all_still_current(seen: list[Claim]) -> bool:
    versions = ("pk", "version", "inputs_version", "costs_version", "calculated_version", "valued_version")
    stored = Claim.objects.filter(pk__in=[claim.pk for claim in seen]).values_list(*versions)
    return set(stored) == set(map(attrgetter(*versions), seen))


def terms_of(claim: Claim) -> Terms:
    return terms_for(claim.condition, claim.rules_day, current.rulebook())


def jobs_for(intervals: Intervals, terms: Terms) -> list[worksheet.Job]:
    return [(unit, *run, terms) for unit, own in intervals.items() for run in runs.by_day(own)]


def counted_jobs(claim: Claim, terms: Terms) -> list[worksheet.Job]:
    return jobs_for(valuing.intervals_in(claim, Span.Status.CONFIRMED), terms)


def amount_with(claim: Claim, basis: Basis) -> Decimal | None:
    """What a calculated claim would come to on another basis. It stores nothing."""
    if not basis.counted:
        return amount.ZERO
    if claim.valuation and claim.valuation.basis.counted == basis.counted:
        days = claim.valuation.calculation.days
    else:
        days = worksheet.work_out(jobs_for(basis.counted, terms_of(claim))).days
    return _if_real(valuing.value(claim, basis, days).working.amount)


def _stated(terms: Terms) -> dict[str, str]:
    return {name: str(value) for name, value in asdict(terms).items()}


def write_worksheet(sheet: Worksheet) -> Written:
    return files.write("calculations", sheet.packed(), ".csv.gz")


def record_calculation(claim: Claim, sheet: Worksheet, terms: Terms, written: Written) -> Calculation:
    sums = {name: getattr(sheet, name) for name in ("gesq", "acq", "earned")}
    return Calculation.objects.create(
        claim=claim,
        made_at=clock.now(),
        file=written.record(),
        imports=sheet.imports,
        sources=sheet.sources,
        terms=_stated(terms),
        counted=sheet.counted,
        adjusted=sheet.adjusted,
        missing=sheet.missing,
        gaps=sheet.gaps,
        stored_days=to_json(list[amount.DaySums], sheet.days),
        **{name: "" if value is None else f"{value:f}" for name, value in sums.items()},
    )


def work_out(seen: Claim) -> Result:
    terms, last = terms_of(seen), seen.calculation
    if last and last.stored_days is not None and not seen.quantity_is_stale:
        return Result(seen, valuing.value(seen, valuing.basis_of(seen), last.days).ready(), None, terms, None)
    sheet = worksheet.work_out(counted_jobs(seen, terms))
    return _result(seen, terms, sheet, _write_if_changed(last, terms, sheet))


def _is_unchanged(last: Calculation, terms: Terms, sheet: Worksheet, packed: bytes) -> bool:
    if (last.terms, last.counted, last.sources) != (_stated(terms), sheet.counted, sheet.sources):
        return False
    # Another version or processor can pack the same text into other bytes.
    return last.file.sha256 == hashlib.sha256(packed).hexdigest() or worksheet.stored_text(last) == sheet.text


def _write_if_changed(last: Calculation | None, terms: Terms, sheet: Worksheet) -> Written | None:
    packed = sheet.packed()
    if last and _is_unchanged(last, terms, sheet, packed):
        return None
    return files.write("calculations", packed, ".csv.gz")


def _result(seen: Claim, terms: Terms, sheet: Worksheet, written: Written | None) -> Result:
    return Result(
        seen, valuing.value(seen, valuing.basis_of(seen), sheet.days).ready(), sheet, terms, written
    )


def store(result: Result) -> None:
    """Does nothing if the claim has changed since it was read."""
    seen = result.seen
    before = seen.valuation.working.amount if seen.valuation else None
    with guard.lock_claim(seen.pk, None, quiet=True) as claim:
        if not claim.stale or (claim.inputs_version, claim.costs_version) != (
            seen.inputs_version,
            seen.costs_version,
        ):
            return
        outdated = claim.calculation_id is not None and result.written is not None
        if outdated or (before is not None and before != result.valued.working.amount):
            claim.version += 1  # What a reviewer saw is now out of date.
        if result.sheet and result.written:
            claim.calculation = record_calculation(claim, result.sheet, result.terms, result.written)
        elif result.sheet and claim.calculation and claim.calculation.stored_days is None:
            claim.calculation.stored_days = to_json(list[amount.DaySums], result.sheet.days)
            claim.calculation.gaps = result.sheet.gaps
            claim.calculation.save(update_fields=["stored_days", "gaps"])
        claim.calculated_version, claim.valued_version = claim.inputs_version, claim.costs_version
        valuing.store(claim, result.valued)
        update_figures(claim)
        jobs.mark_done(calculate, claim_id=claim.pk)


def _read(claim_id: int) -> Claim:
    return Claim.objects.select_related("calculation__file", "valuation").get(pk=claim_id)


def _wanted(claim: Claim, terms: Terms) -> changed_days.Wanted:
    last = claim.calculation
    return changed_days.Wanted(
        counted_jobs(claim, terms), last if last and last.terms == _stated(terms) else None
    )


def _calculate_together(claim_ids: list[int]) -> None:
    """A claim that fails here stays stale, and its own job then says why."""
    chosen = Claim.objects.select_related("calculation__file", "valuation").filter(pk__in=claim_ids)
    claims = list(chosen.prefetch_related("spans", "totals", "cuts", "set_offs"))
    book = current.rulebook()  # After the claims, so that a change of the rules outdates what was read.
    terms = [terms_for(claim.condition, claim.rules_day, book) for claim in claims]
    sheets = changed_days.work_out_many(list(map(_wanted, claims, terms)))
    with ThreadPoolExecutor(1) as thread:  # It packs and writes a worksheet while the one before is stored.
        begun = (
            (seen, own_terms, sheet, thread.submit(_write_if_changed, seen.calculation, own_terms, sheet))
            for seen, own_terms, sheet in zip(claims, terms, sheets, strict=True)
        )
        for seen, own_terms, sheet, written in batches.one_ahead(begun):
            try:
                store(_result(seen, own_terms, sheet, written.result()))
            except ServiceDown:
                raise
            except Exception:
                logger.exception("A claim could not be calculated in its batch", extra={"claim": seen.pk})


def _calculate_in_a_batch(seen: Claim) -> None:
    try:
        with batches.taking_along(seen) as claim_ids:
            if claim_ids:
                _calculate_together(claim_ids)
    except ServiceDown:
        raise
    except Exception:
        logger.exception("A batch of claims could not be calculated", extra={"claim": seen.pk})


def calculate(claim_id: int, *, alone: bool = False) -> Claim:
    """The job. Unless `alone`, as when a person waits for it, it takes other waiting claims along."""
    seen = _read(claim_id)
    if seen.quantity_is_stale and not alone:
        _calculate_in_a_batch(seen)
        seen = _read(claim_id)
    while seen.stale:
        store(work_out(seen))
        seen = _read(claim_id)
    return seen


def _store_if_free(result: Result) -> bool:
    _ = result.seen.valuation and result.seen.valuation.working  # Slow to read, so not under the lock.
    for _ in range(TRIES_FOR_THE_LOCK):
        if write_if_free(lambda: store(result)):
            return True
        time.sleep(PAUSE_SECONDS)
    return False


def calculate_if_possible(claim_id: int) -> Claim:
    """After an act that is already saved, or for a read: it never fails, and never queues for the lock.

    The claim may come back still stale. Its job then calculates it, or records why it cannot.
    """
    seen = _read(claim_id)
    try:
        while seen.stale and _store_if_free(work_out(seen)):
            seen = _read(claim_id)
    except Exception:
        logger.exception("A claim could not be calculated", extra={"claim": claim_id})
    return seen


def failure(claim: Claim) -> str:
    """Why the claim's calculation failed, if it did and its figures are still waiting. For staff's eyes."""
    failed = jobs.failure(calculate, claim_id=claim.pk) if claim.stale else None
    return failed.error if failed else ""


def failing() -> set[int]:
    """The claims whose last calculation failed, for a page that lists many."""
    return {failed.arguments["claim_id"] for failed in jobs.failures(calculate)}


def retry(user: User, claim_id: int) -> Claim:
    require(user, Role.STAFF, Role.ADMIN)
    with guard.lock_claim(claim_id, None, quiet=True) as claim:
        if not claim.stale:
            raise Refusal(f"{claim} is not waiting for a calculation.")
        if failed := jobs.failure(calculate, claim_id=claim_id):
            jobs.retry(failed)
        claim.inputs_version += 1
        audit.record(
            user, claim, "recalculate", "Asked for the calculation to be tried again.", internal=True
        )
    return claim

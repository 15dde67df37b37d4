"""The checks of the market's data behind a claim. They cover the days that can be approved."""

from collections import defaultdict
from datetime import date

from addcom.claims.models import Claim, Span
from addcom.claims.rules import unit_runs
from addcom.claims.rules.amount import DaySums
from addcom.claims.rules.findings import Evidence
from addcom.claims.services.costs import metering
from addcom.claims.services.costs.support import Support
from addcom.claims.services.findings.case import Problem, Result
from addcom.core.errors import Unavailable
from addcom.core.manila import long_date
from addcom.core.words import counted, listed
from addcom.market import doubtful, store
from addcom.market.rules.intervals import period_days, shift_period


def _complete_days(claim: Claim) -> list[DaySums]:
    if claim.stale or claim.calculation is None:
        raise Unavailable("The claim has not been calculated yet.")
    return [own for own in claim.calculation.days if own.is_complete]


def _dates(days: list[date]) -> str:
    return listed(map(long_date, days), at_most=4)


def no_contracts(support: Support) -> Result:
    claim = support.claim
    days = _complete_days(claim)
    if not days:
        return Result([], "")
    first, last = period_days(shift_period(claim.period, -1))[0], period_days(claim.period)[1]
    loaded = set(store.days("contracts", first, last))
    sold = metering.contracted({own.unit for own in days}, first, last)
    problems, lacking = [], defaultdict(list)
    if bare := sorted((own.day, own.unit) for own in days if own.day not in loaded):
        text = (
            f"No contracts at all are loaded for {_dates(sorted({day for day, _ in bare}))}. "
            "What was sold by contract would be paid for again."
        )
        problems.append(Problem(text, [bare]))
    for own in days:
        if own.day in loaded and own.day not in sold[own.unit] and any(sold[own.unit].values()):
            lacking[own.unit].append(own.day)
    for unit, own_days in lacking.items():
        others = counted(sum(map(bool, sold[unit].values())), "other day")
        text = (
            f"{unit} has no contracts on {_dates(own_days)}, but has on {others} of this period or the last."
        )
        problems.append(Problem(text, [unit, own_days]))
    count = counted(len({own.day for own in days}), "claimed day")
    return Result(problems, f"they cover {count}, and no unit with contracts on other days is left out.")


def doubtful_data(support: Support) -> Result:
    claim = support.claim
    days = _complete_days(claim)
    if not days:
        return Result([], "")
    complete = {(own.unit, own.day) for own in days}
    spans = support.spans_in(Span.Status.CONFIRMED)
    counted_ones = unit_runs.collect(
        (span.unit, span.run) for span in spans if (span.unit, span.day) in complete
    )
    doubts = doubtful.values(counted_ones)
    sums = [(own.unit, own.day, own.gesq, own.acq, own.earned) for own in days]
    link = Evidence("The intervals", f"{claim.get_absolute_url()}#intervals")
    evidence = (
        f"in {counted(unit_runs.size(counted_ones), 'interval')}, no value is impossible, "
        "was loaded as it is or came from the claimant, and no price differs from the operator's."
    )
    return Result([Problem(text, [text, sums], [link]) for text in doubts], evidence)

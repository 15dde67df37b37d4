"""Findings in a cost statement's quantities: its opening stock, and the energy that it states."""

from collections.abc import Iterator
from fractions import Fraction

from addcom.claims.models import CostStatement, StatementVersion
from addcom.claims.rules import findings as rules
from addcom.claims.rules.findings import Evidence, Finding, FuelStock, StockMismatch
from addcom.claims.services.costs import metering
from addcom.claims.services.costs.findings.case import Case, plain
from addcom.core.numbers import peso, round_half_up
from addcom.core.words import listed
from addcom.market.rules.intervals import shift_period


def _link(version: StatementVersion) -> Evidence:
    return Evidence(str(version), version.get_absolute_url())


def _stock(stock: FuelStock | None) -> str:
    return f"{plain(stock.quantity)} {stock.measure}, worth {peso(stock.value)}" if stock else "none"


def _described(mismatch: StockMismatch, last_period: str) -> str:
    either = mismatch.opened or mismatch.closed
    assert either is not None
    return (
        f"The opening stock of {either.name} is {_stock(mismatch.opened)}, "
        f"but {last_period} closed with {_stock(mismatch.closed)}."
    )


def _same_plant(case: Case, version: StatementVersion) -> tuple[list[CostStatement], list[StatementVersion]]:
    """The last period's statements and this one's that cover the same units, however they are grouped."""
    period, last_period = case.claim.period, shift_period(case.claim.period, -1)
    found = CostStatement.objects.filter(
        participant_id=case.claim.participant_id, period__in=[last_period, period]
    )
    others = list(found.exclude(pk=version.statement_id))
    units, joined = set(version.units), []
    while touching := [other for other in others if other not in joined and units.intersection(other.units)]:
        joined += touching
        units.update(unit for other in touching for unit in other.units)
    before = [other for other in joined if other.period == last_period]
    return before, [version, *(other.latest for other in joined if other.period == period)]


def _as_approved(found: CostStatement) -> StatementVersion:
    return found.versions.filter(claims__awards__isnull=False).order_by("number").last() or found.latest


def stock_mismatches(case: Case) -> Iterator[Finding]:
    """Editing last period's closing stock after it was paid on does not hide a mismatch."""
    told: set[int] = set()
    for version in case.versions:
        before, now = _same_plant(case, version)
        if not before or version.pk in told:
            continue
        told.update(own.pk for own in now)
        last_period = before[0].period
        readings = {
            last_period: [found.latest for found in before],
            f"{last_period}, as it was approved,": [_as_approved(found) for found in before],
        }
        for words, earlier in readings.items():
            mismatches = rules.stock_mismatches(
                [own.figures for own in earlier], [own.figures for own in now]
            )
            if mismatches:
                text = " ".join(_described(mismatch, words) for mismatch in mismatches)
                text = f"Cost statement of {listed(version.units, at_most=2)}: {text[0].lower()}{text[1:]}"
                yield Finding("stock_mismatch", text, [_link(own) for own in (*earlier, *now)])
                break


def _states(version: StatementVersion) -> str:
    units = listed(version.units, at_most=2)
    return f"The cost statement of {units} states {plain(version.figures.energy_mwh)} MWh"


def _below_metering(case: Case, version: StatementVersion) -> Iterator[Finding]:
    figures = version.figures
    valued = [own.loaded_mwh for own in case.basis.statements if own.version_id == version.pk]
    loaded = valued[0] if valued else metering.loaded_energy(figures.units, figures.period)
    if rules.is_below_metering(figures.energy_mwh, loaded):
        text = (
            f"{_states(version)}, but {plain(loaded)} MWh is metered for {figures.period} already. "
            "The rate uses the metered figure."
        )
        yield Finding("energy_understated", text, [_link(version)])


def _below_schedule(version: StatementVersion) -> Iterator[Finding]:
    figures = version.figures
    scheduled = Fraction(metering.scheduled_energy(figures.units, figures.period))
    if rules.is_below_schedule(figures.energy_mwh, scheduled):
        percent = 100 * Fraction(figures.energy_mwh) // scheduled
        text = (
            f"{_states(version)}, which is {percent}% of the {plain(round_half_up(scheduled, 3))} MWh that "
            f"the price files schedule for {figures.period}. Too little energy makes the rate too high."
        )
        yield Finding("energy_understated", text, [_link(version)])


def understated_energy(case: Case) -> Iterator[Finding]:
    for version in case.versions:
        yield from _below_metering(case, version)
    for version in case.versions:
        yield from _below_schedule(version)

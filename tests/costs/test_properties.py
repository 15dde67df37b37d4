"""What must hold of the amount for any units, days, metering and costs."""

from datetime import date
from decimal import Decimal
from fractions import Fraction

from hypothesis import given, settings
from hypothesis import strategies as st

from addcom.claims.rules import amount, line_cuts, statement, unit_runs
from addcom.claims.rules.amount import Basis, DaySums, StatementCosts
from addcom.claims.rules.line_cuts import LineCut
from addcom.claims.rules.statement import Figures, Fuel, Invoice, Start, Stock, VariableCosts
from addcom.market.rules.intervals import first_slot, trading_day

QUICK = settings(max_examples=60)
MIDNIGHT = first_slot(date(2026, 5, 21))
INTERVALS = [(unit, slot) for unit in "AB" for slot in range(MIDNIGHT - 3, MIDNIGHT + 3)]
MONEY = st.integers(0, 10**9).map(lambda centavos: Decimal(centavos).scaleb(-2))
MWH = st.integers(0, 20_000).map(lambda kwh: Decimal(kwh).scaleb(-3))
# For each interval: its GESQ, the part of that sold by contract, and its price.
MARKETS = st.fixed_dictionaries(dict.fromkeys(INTERVALS, st.tuples(MWH, MWH, st.integers(-9000, 40_000))))
GROUPS = st.lists(st.integers(0, 2), min_size=len(INTERVALS), max_size=len(INTERVALS))


def as_intervals(chosen):
    return unit_runs.collect((unit, (slot, slot)) for unit, slot in chosen)


def sums_of(chosen, market):
    days = {}
    for unit, slot in chosen:
        gesq, sold, price = market[unit, slot]
        acq = max(gesq - sold, Decimal(0))
        days.setdefault((unit, trading_day(slot)), []).append((gesq, acq, acq * price))
    return [DaySums(*key, len(rows), *map(sum, zip(*rows, strict=True))) for key, rows in days.items()]


def work_out(chosen, market, statements, lost=()):
    basis = Basis(as_intervals(chosen), statements, as_intervals(lost))
    return amount.work_out(sums_of(chosen, market), sums_of(lost, market), basis)


def stated(market, fuel, vom, start, energy):
    """A statement of both units, and all that it holds."""
    starts = [Start("A", "startup", MIDNIGHT + 1, start)]
    stock = Fuel("oil", "L", Stock(Decimal(7), fuel), [], Decimal(2))
    figures = Figures(
        "2026-05",
        ["A", "B"],
        energy,
        [stock],
        VariableCosts(items=[Invoice("S", "1", date(2026, 5, 1), vom)]),
        starts,
    )
    loaded = sum(row[0] for row in market.values())
    rate = statement.rate_of(figures, loaded)
    rates = {"fuel": rate.per_mwh(rate.fuel), "vom": rate.per_mwh(rate.vom)}
    holds = Fraction(fuel) * 5 / 7 + Fraction(vom) + Fraction(start)
    return [StatementCosts(1, figures.units, loaded, [], rates, rates, [(starts[0], start)])], holds


@QUICK
@given(MARKETS, MONEY, MONEY, MONEY, MWH, st.lists(st.integers(0, 2), min_size=4, max_size=4))
def test_with_a_statement_the_grouping_of_units_and_days_changes_nothing(
    market, fuel, vom, start, energy, groups
):
    statements, _ = stated(market, fuel, vom, start, energy)
    group_of = dict(zip([(unit, late) for unit in "AB" for late in (False, True)], groups, strict=True))
    claims = [
        [(unit, slot) for unit, slot in INTERVALS if group_of[unit, slot >= MIDNIGHT] == group]
        for group in set(groups)
    ]

    apart = sum(work_out(claim, market, statements=statements).amount for claim in claims)

    assert apart == work_out(INTERVALS, market, statements=statements).amount


@QUICK
@given(MARKETS, MONEY, MONEY, MONEY, MWH, GROUPS)
def test_a_statements_claims_never_count_more_cost_than_it_holds(market, fuel, vom, start, energy, groups):
    statements, holds = stated(market, fuel, vom, start, energy)
    claims = [
        [own for own, at in zip(INTERVALS, groups, strict=True) if at == group] for group in set(groups)
    ]

    counted = sum(day.cost for claim in claims for day in work_out(claim, market, statements=statements).days)

    assert counted <= holds


@settings(max_examples=200)
@given(MARKETS, MONEY, MONEY, MONEY, MWH, GROUPS)
def test_losing_intervals_never_raises_a_days_amount(market, fuel, vom, start, energy, groups):
    statements, _ = stated(market, fuel, vom, start, energy)
    lost = [own for own, at in zip(INTERVALS, groups, strict=True) if at == 0]
    kept = [own for own in INTERVALS if own not in lost]
    whole = {(day.unit, day.day): day.amount for day in work_out(INTERVALS, market, statements).days}

    for day, alone in zip(
        work_out(kept, market, statements, lost).days, work_out(kept, market, statements).days, strict=True
    ):
        assert day.amount == min(whole[day.unit, day.day], alone.amount)


def test_a_start_does_not_count_on_a_day_without_energy():
    market = dict.fromkeys(INTERVALS, (Decimal(0), Decimal(0), 100))
    statements, _ = stated(market, Decimal(7), Decimal(0), Decimal(500), Decimal(1))

    [unit] = work_out([("A", MIDNIGHT + 1)], market, statements=statements).units

    assert unit.days[0].starts == 0


def test_a_cut_of_variable_costs_survives_a_change_between_a_rate_and_invoices():
    def figures(vom):
        return Figures("2026-05", ["A"], Decimal(100), [], vom, [])

    as_invoice = figures(VariableCosts(items=[Invoice("S", "1", date(2026, 5, 1), Decimal(900))]))
    as_rate = figures(VariableCosts(Decimal(9)))
    for before, after, allowed in ((as_invoice, as_rate, Decimal(400)), (as_rate, as_invoice, Decimal(4))):
        [line] = statement.lines(before)
        cut = LineCut(1, line.key, line.kind, line.amount, allowed, [line.key], "")
        lowered = line_cuts.amounts_allowed(line_cuts.lowered(after, [cut], Decimal(0)))
        assert statement.rate_of(after, Decimal(0), lowered).vom == 400

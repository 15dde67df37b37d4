"""The checks of a statement against what is known of its plant: stock, metering, technology and history."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

from addcom.claims.models import CostStatement, StatementVersion
from addcom.claims.models.findings import Benchmark
from addcom.claims.rules import benchmark, statement, unit_runs
from addcom.claims.rules import findings as rules
from addcom.claims.rules.benchmark import FuelKey
from addcom.claims.rules.findings import Evidence, FuelStock
from addcom.claims.rules.statement import START_KINDS, plain
from addcom.claims.services.costs import metering, statements
from addcom.claims.services.findings.case import Case, Problem, Result, link_to
from addcom.core.numbers import peso
from addcom.core.words import counted, listed
from addcom.market.rules.intervals import shift_period


def _stock(stock: FuelStock | None) -> str:
    return (
        f"{plain(stock.quantity)} {stock.measure} of {stock.name}, worth {peso(stock.value)}"
        if stock
        else "none"
    )


def _same_plant(case: Case) -> tuple[list[CostStatement], list[CostStatement]]:
    """Find the last period's statements and this one's others that cover the same units, however grouped."""
    period, last_period = case.figures.period, shift_period(case.figures.period, -1)
    found = CostStatement.objects.filter(
        participant=case.statement.participant_id, period__in=[last_period, period]
    )
    others = list(found.exclude(pk=case.statement.pk))
    units, joined = set(case.figures.units), []
    while touching := [other for other in others if other not in joined and units.intersection(other.units)]:
        joined += touching
        units.update(unit for other in touching for unit in other.units)
    return [own for own in joined if own.period == last_period], [
        own for own in joined if own.period == period
    ]


def stock_mismatch(case: Case) -> Result:
    """Compare with the last period as it stands and as approved: editing it afterwards hides nothing."""
    before, beside = _same_plant(case)
    if not before:
        return Result([], "the period before has no statement to compare with.")
    opened = rules.opening_stocks(case.figures, case.allowed)
    for other in beside:
        opened += rules.opening_stocks(other.latest.figures, case.allowed_in(other.latest))
    approved = {version.statement_id: version for version in case.approved}
    readings = {
        before[0].period: [own.latest for own in before],
        f"{before[0].period}, as approved,": [approved.get(own.pk) or own.latest for own in before],
    }
    for words, versions in readings.items():
        closed = [
            stock for own in versions for stock in rules.closing_stocks(own.figures, case.allowed_in(own))
        ]
        links = [case.link(), *map(link_to, versions)]
        problems = [
            Problem(f"It opens with {_stock(now)}, but {words} closed with {_stock(was)}.", [was, now], links)
            for was, now in rules.stock_mismatches(closed, opened)
        ]
        if problems:
            return Result(problems, "")
    return Result([], f"it opens as {listed(map(str, before))} closed {before[0].period}.")


def energy_understated(case: Case) -> Result:
    stated, share = case.figures.energy_mwh, case.parameters["schedule_share"]
    scheduled = metering.scheduled_energy(case.figures.units, case.figures.period)
    states, problems = f"It states {plain(stated)} MWh", []
    if stated < case.loaded_mwh:
        text = f"{states}, but {plain(case.loaded_mwh)} MWh is metered. The rate uses that figure."
        problems.append(Problem(text, ["metered", stated, case.loaded_mwh], [case.link()]))
    if 100 * Fraction(stated) < Fraction(share) * scheduled:
        text = (
            f"{states}, which is {100 * Fraction(stated) // scheduled}% of the {plain(scheduled, 3)} MWh "
            "that the price files schedule. Too little energy makes the rate too high."
        )
        problems.append(Problem(text, ["scheduled", stated, scheduled], [case.link()]))
    schedule = f"{plain(scheduled, 3)} MWh scheduled" if scheduled else "no schedule in the price files"
    return Result(
        problems, f"{plain(stated)} MWh stated; {plain(case.loaded_mwh)} MWh metered, and {schedule}."
    )


def no_benchmark(case: Case) -> Result:
    problems = []
    if units := [unit for unit in case.figures.units if unit not in case.benchmarks]:
        text = f"Nothing is known to compare with for {listed(units, at_most=5)}. The first approval sets it."
        figures = [units, statement.certified(case.figures), sorted(case.allowed.items())]
        problems.append(Problem(text, figures, [case.link()]))
    amounts = defaultdict(list)
    for line in case.lines:
        if (
            line.start
            and (own := case.benchmarks.get(line.start.unit))
            and line.kind not in own.standard.starts
        ):
            amounts[own, line.kind].append((line.key, case.amount(line)))
    for (own, kind), claimed in amounts.items():
        text = (
            f"{own} has no {START_KINDS[kind].lower()}. The statement claims {len(claimed):,}, at up to "
            f"{peso(max(amount for _, amount in claimed))}."
        )
        problems.append(Problem(text, claimed, [case.link(), _link(own)]))
    return Result(problems, f"{listed(case.figures.units, at_most=5)}, with each kind of cost claimed.")


def _link(own: Benchmark) -> Evidence:
    return Evidence(str(own), own.get_absolute_url(), operator_only=True)


def _is_rivals(case: Case, own: Benchmark) -> bool:
    """Tell whether a benchmark came from the statement of a former owner."""
    return bool(own.version and own.version.statement.participant_id != case.statement.participant_id)


def _above(case: Case, value: Fraction | Decimal, usual: Fraction | Decimal) -> str:
    """Say how far a value is above the usual one, if that is over the margin."""
    if not rules.is_over_margin(value, usual, case.margin):
        return ""
    return f"{plain(100 * Fraction(value) / Fraction(usual) - 100, 1)}% above" if usual else "above"


def _burns(fuels: list[benchmark.Burn] | list[benchmark.FuelUse]) -> str:
    return (
        listed(f"{plain(own.per_mwh, 4)} {own.measure} of {own.name}" for own in fuels if own.per_mwh)
        or "nothing"
    )


def _above_per_mwh(case: Case, own: Benchmark, units: list[str]) -> Iterator[Problem]:
    fuel, vom = case.rates["fuel"], case.rates["vom"]
    usual = benchmark.fuel_cost_of(own.standard, case.figures)
    whose, links = f"the benchmark of {listed(units, at_most=3)}", [case.link(), _link(own)]
    if by := _above(case, fuel, usual):
        used = benchmark.fuel_use(case.figures, case.loaded_mwh, case.allowed)
        text = (
            f"Fuel costs {peso(fuel)}/MWh, {by} the {peso(usual)}/MWh of {whose} at the same prices. "
            f"For a MWh it burns {_burns(used)}, against {_burns(own.standard.fuels)}."
        )
        yield Problem(text, ["fuel", units, fuel, usual], links, _is_rivals(case, own))
    if by := _above(case, vom, own.standard.vom):
        text = f"Variable O&M is {peso(vom)}/MWh, {by} the {peso(own.standard.vom)}/MWh of {whose}."
        yield Problem(text, ["vom", units, vom, own.standard.vom], links, _is_rivals(case, own))


def above_benchmark(case: Case) -> Result:
    if not case.benchmarks:
        return Result([], "")
    alike = defaultdict(list)
    for unit, own in sorted(case.benchmarks.items()):
        alike[*own.standard.fuels, own.standard.vom].append(unit)
    problems = [
        found for units in alike.values() for found in _above_per_mwh(case, case.benchmarks[units[0]], units)
    ]
    for line in case.lines:
        if line.start and (known := case.benchmarks.get(line.start.unit)):
            cost = known.standard.starts.get(line.kind)
            if cost is not None and (by := _above(case, case.amount(line), cost)):
                found = case.problem(line, f"That is {by} the benchmark's {peso(cost)}.", cost)
                problems.append(replace(found, operator_only=_is_rivals(case, known)))
    first = next(iter(case.benchmarks.values())).standard
    fuel, vom = case.rates["fuel"], case.rates["vom"]
    usual = benchmark.fuel_cost_of(first, case.figures)
    evidence = (
        f"fuel is {peso(fuel)}/MWh against {peso(usual)}, and variable O&M {peso(vom)}/MWh "
        f"against {peso(first.vom)}. Nothing is over {plain(case.margin)}% above."
    )
    return Result(problems, evidence, any(_is_rivals(case, own) for own in case.benchmarks.values()))


def _last_prices(case: Case, wanted: set[FuelKey]) -> dict[FuelKey, tuple[Fraction, StatementVersion]]:
    """Find each fuel's price in the plant's last approved statement that has it. Later periods come last."""
    own = [one for one in case.approved if one != case.version and set(one.units) & set(case.figures.units)]
    own.sort(key=lambda one: (one.statement.period <= case.figures.period, one.statement.period, one.pk))
    found: dict[FuelKey, tuple[Fraction, StatementVersion]] = {}
    while own and not wanted <= found.keys():
        version = own.pop()
        for used in benchmark.fuel_use(version.figures, Decimal(0), case.allowed_in(version)):
            found.setdefault(used.key, (used.price, version))
    return found


def unusual_price(case: Case) -> Result:
    fuels = benchmark.fuel_use(case.figures, Decimal(0), case.allowed)
    earlier = _last_prices(case, {own.key for own in fuels})
    problems, evidence = [], []
    for own in fuels:
        price = f"{own.name} is {peso(own.price)}/{own.measure}"
        if own.key not in earlier:
            evidence.append(f"{price}, with no approved price to compare")
            continue
        usual, version = earlier[own.key]
        approved = f"{peso(usual)} approved for {version.statement.period}"
        evidence.append(f"{price}, against {approved}")
        if by := _above(case, own.price, usual):
            links = [case.link(), link_to(version)]
            problems.append(
                Problem(f"The price of {price}, {by} the {approved}.", [own.key, own.price, usual], links)
            )
    return Result(problems, f"{'; '.join(evidence) or 'no fuel is claimed'}.")


def unexpected_fuel(case: Case) -> Result:
    cost = statement.rate_of(case.figures, Decimal(0), case.allowed).fuel
    if not cost:
        return Result([], "no fuel is claimed.")
    registered = statements.own_units(case.statement.participant_id, case.figures.period)
    known = {unit: sorted(registered.get(unit, [])) for unit in case.figures.units}
    odd = [
        f"{unit} ({listed(own) or 'technology unknown'})"
        for unit, own in known.items()
        if not own or set(own) & set(rules.BURN_NOTHING)
    ]
    problem = Problem(
        f"{peso(cost)} of fuel is claimed for {listed(odd, at_most=5)}.", [odd, cost], [case.link()]
    )
    technologies = listed(sorted({technology for own in known.values() for technology in own}))
    return Result([problem] if odd else [], f"the plant is registered as {technologies}.")


def unseen_start(case: Case) -> Result:
    lines = {line.start: line for line in case.lines if line.start}
    if not lines:
        return Result([], "none is claimed.")
    metered = metering.readings(unit_runs.collect((own.unit, rules.hour_of(own)) for own in lines))
    problems = []
    for unit, of_unit in metered.items():
        for start in rules.unseen([own for own in lines if own.unit == unit], of_unit):
            first, last = rules.hour_of(start)
            seen = {slot: of_unit[slot] for slot in range(first, last + 1) if slot in of_unit}
            step, when = ("rise from", "up to") if start.kind == "startup" else ("fall to", "after")
            why = f"The metering shows no {step} zero of its own" if seen else "No metering is loaded"
            problems.append(case.problem(lines[start], f"{why} in the hour {when} it.", seen))
    return Result(
        problems, f"the metering shows a rise from zero or a fall to it for {counted(len(lines), 'line')}."
    )

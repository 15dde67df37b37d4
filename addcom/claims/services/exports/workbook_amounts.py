"""The sheets of a claim's workbook that lead from its costs to each unit's rate and each day's amount."""

from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from typing import Any

from addcom.claims.models import StatementVersion
from addcom.claims.rules import line_cuts, statement
from addcom.claims.rules.amount import DayAmount, DaySums, UnitAmount, Working
from addcom.claims.rules.costs import POOLED, STATEMENT, Basis, StatementCosts
from addcom.claims.rules.evidence import COSTS
from addcom.core.numbers import round_half_up

UNIT_HEADINGS = [
    *("Unit", "Costs from", *(f"{label}, as allowed (PhP)" for label in COSTS.values())),
    *("Σ GESQ (MWh)", "Rate (PhP/MWh)", "Amount (PhP)"),
]
DAY_HEADINGS = [
    *(
        "Unit",
        "Trading day",
        "Σ GESQ (MWh)",
        "Σ ACQ (MWh)",
        "Σ (ACQ × price) (PhP)",
        "Starts and stops (PhP)",
    ),
    *("Rate (PhP/MWh)", "Set off (PhP)", "Amount (PhP)"),
]
SOURCES = {STATEMENT: "Cost statement", POOLED: "Pooled totals"}


@dataclass(frozen=True)
class Formula:
    text: str
    value: Decimal | Fraction | None  # Shown until the workbook is recalculated.
    money: bool = False


def shown(value: Decimal | Fraction | None) -> Decimal:
    return round_half_up(value or 0, 12).normalize()


class _Sheet:
    """Rows are added in order, as a workbook of constant memory needs."""

    def __init__(self, book: Any, name: str, headings: list[str], first_width: int = 22) -> None:
        self.name, self.sheet, self.rows = name, book.add_worksheet(name), 1
        self.money, self.six = (
            book.add_format({"num_format": form}) for form in ("#,##0.00", "#,##0.000000")
        )
        self.sheet.set_column(0, 0, first_width)
        self.sheet.set_column(1, len(headings), 22)
        self.sheet.freeze_panes(1, 1)
        self.sheet.write_row(0, 0, headings, book.add_format({"bold": True, "text_wrap": True}))

    def add(self, *cells: str | Decimal | Fraction | Formula) -> int:
        """Returns the row's number."""
        for column, cell in enumerate(cells):
            if isinstance(cell, Formula):
                self.sheet.write_formula(
                    self.rows,
                    column,
                    cell.text,
                    self.money if cell.money else self.six,
                    f"{shown(cell.value):f}",
                )
            elif isinstance(cell, str):
                self.sheet.write_string(self.rows, column, cell)
            else:
                self.sheet.write_number(
                    self.rows,
                    column,
                    shown(cell),
                    self.money if shown(cell) == round_half_up(cell, 2) else self.six,
                )
        self.rows += 1
        return self.rows


def _statement(book: Any, costs: StatementCosts) -> tuple[str, Fraction]:
    """Adds its sheet. Returns the cell of its rate, and that rate."""
    version = StatementVersion.objects.get(pk=costs.version_id)
    figures, loaded = version.figures, costs.loaded_mwh
    allowed = line_cuts.amounts_allowed(line_cuts.lowered(figures, costs.cuts, loaded))
    rate, lines = statement.rate_of(figures, loaded, allowed), statement.lines(figures)
    sheet = _Sheet(
        book,
        str(version.statement),
        [f"Cost statement {version}", "Quantity", "Claimed (PhP)", "Allowed (PhP)"],
        64,
    )
    sheet.add("Energy stated (MWh)", figures.energy_mwh)
    sheet.add("Positive GESQ loaded (MWh)", loaded)
    energy = f"B{sheet.add('Energy (MWh): the greater', Formula('=MAX(B2,B3)', rate.energy))}"
    parts = []
    for own in rate.fuels:
        first = sheet.rows + 1
        quantities = [own.fuel.opening.quantity, *(bought.quantity for bought in own.fuel.purchases)]
        for line, quantity in zip(
            (line for line in lines if line.fuel == own.fuel.name), quantities, strict=True
        ):
            last = sheet.add(line.label, quantity, line.amount, allowed.get(line.key, line.amount))
        available = sheet.add(
            f"Available ({own.fuel.measure})",
            Formula(f"=SUM(B{first}:B{last})", own.fuel.available),
            "",
            Formula(f"=SUM(D{first}:D{last})", own.value_available, money=True),
        )
        closing = sheet.add("Closing quantity", own.fuel.closing_quantity)
        cost = Formula(
            f"=IF(B{available}>0,D{available}*B{closing + 1}/B{available},0)", own.cost, money=True
        )
        burned = Formula(f"=B{available}-B{closing}", own.fuel.burned)
        row = sheet.add(f"Burned: {own.fuel.name}", burned, "", cost)
        parts.append(f"D{row}")
    for line in lines:
        if line.cost == "vom":
            row = sheet.add(line.label, "", line.amount, allowed.get(line.key, line.amount))
            parts.append(f"D{row}*{energy}" if line.kind == statement.VOM_RATE else f"D{row}")
    first_vom = [part for part in parts[len(rate.fuels) :] if "*" not in part]
    if len(first_vom) > 1:
        parts[len(rate.fuels) :] = [f"SUM({first_vom[0]}:{first_vom[-1]})"]
    total = sheet.add(
        "Fuel and variable O&M", "", "", Formula(f"={'+'.join(parts) or 0}", rate.total, money=True)
    )
    row = sheet.add(
        "The statement's rate (PhP/MWh)", "", "", Formula(f"=IF({energy}>0,D{total}/{energy},0)", rate.rate)
    )
    return f"'{sheet.name}'!D{row}", rate.rate


def _add_day(sheet: _Sheet, day: DayAmount, intervals: tuple[int, int], unit_row: int) -> int:
    n = sheet.rows + 1
    gesq, acq, earned = (f"=SUM(Intervals!{column}{intervals[0]}:{column}{intervals[1]})" for column in "CPQ")
    amount = Formula(f"=MAX(0,ROUND(ROUND(MAX(0,G{n}*D{n}-E{n}),7),2)-H{n})", day.amount, money=True)
    return sheet.add(
        day.unit,
        str(day.day),
        Formula(gesq, day.gesq),
        Formula(acq, day.acq),
        Formula(earned, day.earned),
        day.starts,
        Formula(f"=Units!H{unit_row}+IF(C{n}>0,F{n}/C{n},0)", day.rate),
        day.set_off,
        "Pooled: see Units" if day.amount is None else amount,
    )


def _add_unit(
    sheet: _Sheet, own: UnitAmount, days: tuple[int, int], statement_rate: tuple[str, Fraction] | None
) -> None:
    n = sheet.rows + 1

    def total(column: str) -> str:
        return f"SUM(Days!{column}{days[0]}:{column}{days[1]})"

    costs: list[Fraction | str] = [own.allowed[cost] for cost in COSTS]
    rate = f"=IF(G{n}>0,SUM(C{n}:F{n})/G{n},0)"
    if statement_rate and statement_rate[1] == own.rate:
        costs, rate = [""] * len(COSTS), f"={statement_rate[0]}"
    elif statement_rate:  # Staff have cut this claim's fuel or O&M. Its starts and stops are on the days.
        rate = f"=IF(G{n}>0,(C{n}+D{n})/G{n},0)"
    amount = f"={total('I')}"
    if own.source == POOLED:
        amount = f"=MAX(0,ROUND(ROUND(MAX(0,H{n}*{total('D')}-{total('E')}),7),2)-{total('H')})"
    sheet.add(
        own.name,
        SOURCES.get(own.source, "Totals"),
        *costs,
        Formula(f"={total('C')}", own.gesq),
        Formula(rate, own.rate),
        Formula(amount, own.amount, money=True),
    )


def add_sheets(book: Any, basis: Basis, working: Working, order: list[DaySums]) -> str:
    """`order` is that of the sheet Intervals. Returns the range of the units' amounts."""
    units, days = _Sheet(book, "Units", UNIT_HEADINGS), _Sheet(book, "Days", DAY_HEADINGS)
    used = {own.version_id for own in working.units}
    rates = {
        costs.version_id: _statement(book, costs) for costs in basis.statements if costs.version_id in used
    }
    intervals, row = {}, 2
    for sums in order:
        intervals[sums.unit, sums.day] = (row, row + sums.intervals - 1)
        row += sums.intervals
    for own in working.units:
        rows = [_add_day(days, day, intervals[day.unit, day.day], units.rows + 1) for day in own.days]
        _add_unit(units, own, (rows[0], rows[-1]), rates.get(own.version_id or 0))
    return f"Units!I2:I{units.rows}"

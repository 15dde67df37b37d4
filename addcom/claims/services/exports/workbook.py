"""A claim's calculation as a workbook with live formulas, for an auditor to follow.

A spreadsheet computes in binary, so the formulas round noise away before each comparison and rounding.
"""

import io
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from fractions import Fraction
from typing import Any

from addcom.claims.models import Calculation, Claim, StatementVersion
from addcom.claims.models.records import versions_in
from addcom.claims.rules import line_cuts, quantity, statement
from addcom.claims.rules.amount import Basis, Breakdown, DayAmount, StatementCosts, UnitDay
from addcom.claims.services.calculation import inputs, worksheet
from addcom.core import exports
from addcom.core.errors import Refusal
from addcom.core.numbers import round_half_up
from addcom.market.models import Import
from addcom.market.rules.intervals import days_between, parse_slot, trading_day

INTERVAL_HEADINGS = [
    *("Unit", "Interval end", "GESQ (MWh)", "IL (MW)", "DI (MW)", "DT (MW)", "DT before (MW)", "Σ BCQ (MWh)"),
    *("ASIE (MWh)", "Price (PhP/MWh)", "Σ snapshot, nodes", "Σ snapshot, scheduling points", "SG (MWh)"),
    *("Allowed deviation (MWh)", "Basis", "ACQ (MWh)", "ACQ × price (PhP)", "Missing", "Its row in Days"),
]
DAY_HEADINGS = [
    *("Unit", "Trading day", "Σ positive GESQ (MWh)", "Σ ACQ (MWh)", "Σ (ACQ × price) (PhP)"),
    *("Starts and stops (PhP)", "Rate (PhP/MWh)", "At most (PhP)", "Amount (PhP)"),
]
COLUMN = dict(zip(inputs.NAMES, "CDEFGHIJKL", strict=True))


@dataclass(frozen=True)
class Formula:
    text: str
    value: Decimal | Fraction | str | None  # Shown until the workbook is recalculated.
    money: bool = False


Cell = str | int | Decimal | Fraction | Formula | None


def _shown(value: Decimal | Fraction | int | None) -> Decimal:
    return round_half_up(value or 0, 12).normalize()


class Sheet:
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

    def add(self, *cells: Cell) -> int:
        """Add a row, and return its number."""
        for column, cell in enumerate(cells):
            if isinstance(cell, Formula):
                value = cell.value if isinstance(cell.value, str) else f"{_shown(cell.value):f}"
                self.sheet.write_formula(
                    self.rows, column, cell.text, self.money if cell.money else self.six, value
                )
            elif isinstance(cell, str):
                self.sheet.write_string(self.rows, column, cell)
            elif cell is not None:
                self.sheet.write_number(self.rows, column, _shown(cell))
        self.rows += 1
        return self.rows


def _results(row: dict[str, str], n: int, formula: str) -> list[Cell]:
    """Write BSM 10.3 as formulas: SG, the allowed deviation, the basis, ACQ, and what that earned."""
    sg = allowed = basis = acq = earned = None
    if row["sg"]:
        start, end = (f"{COLUMN[name]}{n}" for name in quantity.LEVELS[formula])
        factor = f"*IF(L{n}=0,1,K{n}/L{n})" if row["remote"] else ""
        sg = Formula(f"=({start}+{end})/2/12{factor}", row["sg"])
        allowed = Formula(f"=MAX(Amount!$B$5,Amount!$B$6/100*M{n})", row["allowed"])
    if row["acq"]:
        basis = Formula(f'=IF(ROUND(C{n}-M{n}-N{n},11)<=0,"GESQ","SG")' if sg else '="GESQ"', row["basis"])
        acq = Formula(f'=ROUND(ROUND(MAX(0,IF(O{n}="SG",M{n},C{n})-H{n}-I{n}),11),6)', row["acq"])
        if row["price"]:
            earned = Formula(f"=P{n}*J{n}", Fraction(row["acq"]) * Fraction(row["price"]))
    return [sg, allowed, basis, acq, earned]


def _intervals(book: Any, frozen: Calculation, day_rows: dict[UnitDay, int]) -> None:
    sheet = Sheet(book, "Intervals", INTERVAL_HEADINGS)
    for row in worksheet.stored_rows(frozen):
        given = [Decimal(row[name]) if row[name] else None for name in inputs.NAMES]
        results = _results(row, sheet.rows + 1, frozen.terms["formula"])
        day_row = day_rows.get((row["unit"], trading_day(parse_slot(row["interval_end"]))))
        sheet.add(row["unit"], row["interval_end"], *given, *results, row["missing"], day_row)


def _statement(book: Any, version: StatementVersion, costs: StatementCosts) -> str:
    """Add a cost statement's sheet, and return the cell of its rate."""
    figures, loaded = version.figures, costs.loaded_mwh
    allowed = line_cuts.amounts_allowed(line_cuts.lowered(figures, costs.cuts, loaded))
    rate, lines = statement.rate_of(figures, loaded, allowed), statement.lines(figures)
    headings = [f"Cost statement {version}", "Quantity", "Claimed (PhP)", "Allowed (PhP)"]
    sheet = Sheet(book, str(version.statement), headings, 64)
    sheet.add("Energy stated (MWh)", figures.energy_mwh)
    sheet.add("Positive GESQ loaded (MWh)", loaded)
    energy = f"B{sheet.add('Energy (MWh): the greater', Formula('=MAX(B2,B3)', rate.energy))}"
    parts = []
    for own in rate.fuels:
        first = sheet.rows + 1
        quantities = [own.fuel.opening.quantity, *(bought.quantity for bought in own.fuel.purchases)]
        for line, bought in zip(
            (line for line in lines if line.fuel == own.fuel.name), quantities, strict=True
        ):
            last = sheet.add(line.label, bought, line.amount, allowed.get(line.key, line.amount))
        available = sheet.add(
            f"Available ({own.fuel.measure})",
            Formula(f"=SUM(B{first}:B{last})", own.fuel.available),
            None,
            Formula(f"=SUM(D{first}:D{last})", own.value_available, money=True),
        )
        closing = sheet.add("Closing quantity", own.fuel.closing_quantity)
        burned = Formula(f"=B{available}-B{closing}", own.fuel.burned)
        cost = Formula(
            f"=IF(B{available}>0,D{available}*B{closing + 1}/B{available},0)", own.cost, money=True
        )
        parts.append(f"D{sheet.add(f'Burned: {own.fuel.name}', burned, None, cost)}")
    vom = [line for line in lines if line.cost == "vom"]
    if rows := [sheet.add(line.label, None, line.amount, allowed.get(line.key, line.amount)) for line in vom]:
        parts.append(
            f"D{rows[0]}*{energy}" if vom[0].kind == statement.VOM_RATE else f"SUM(D{rows[0]}:D{rows[-1]})"
        )
    total = sheet.add(
        "Fuel and variable O&M", None, None, Formula(f"={'+'.join(parts) or 0}", rate.total, money=True)
    )
    per_mwh = Formula(f"=IF({energy}>0,D{total}/{energy},0)", rate.rate)
    row = sheet.add("The statement's rate (PhP/MWh)", None, None, per_mwh)
    return f"'{sheet.name}'!D{row}"


def _add_day(sheet: Sheet, day: DayAmount, rate: str, intervals: int) -> int:
    n = sheet.rows + 1
    gesq, acq, earned, row = (f"Intervals!{column}2:{column}{intervals + 1}" for column in "CPQS")
    return sheet.add(
        day.unit,
        f"{day.day} to {day.last_day}" if day.last_day else str(day.day),
        Formula(f'=SUMIFS({gesq},{row},{n},{gesq},">0")', day.gesq),
        Formula(f"=SUMIFS({acq},{row},{n})", day.acq),
        Formula(f"=SUMIFS({earned},{row},{n})", day.earned),
        day.starts,
        Formula(f"={rate}+IF(C{n}>0,F{n}/C{n},0)", day.rate),
        day.ceiling,
        Formula(f"=MIN(H{n},ROUND(ROUND(MAX(0,G{n}*D{n}-E{n}),7),2))", day.amount, money=True),
    )


def _amounts(book: Any, basis: Basis, found: Breakdown, intervals: int) -> dict[UnitDay, int]:
    """Add the sheets from the costs to each unit's amount. Returns each unit-day's row in Days."""
    units = Sheet(book, "Units", ["Unit", "Rate (PhP/MWh)", "Amount (PhP)"])
    days, versions = Sheet(book, "Days", DAY_HEADINGS), versions_in(basis)
    used = [
        own
        for own in basis.statements
        if own.version_id and any(own.version_id == u.version_id for u in found.units)
    ]
    rates = {own.version_id: _statement(book, versions[own.version_id], own) for own in used}
    day_rows: dict[tuple[str, date], int] = {}
    for own in found.units:
        first = days.rows + 1
        for day in own.days:
            row = _add_day(days, day, f"Units!B{units.rows + 1}", intervals)
            for unit in own.unit.split(", "):
                day_rows |= {(unit, one): row for one in days_between(day.day, day.last_day or day.day)}
        rate = Formula(f"={rates[own.version_id]}", own.rate) if own.version_id else own.rate
        units.add(own.unit, rate, Formula(f"=SUM(Days!I{first}:I{days.rows})", own.amount, money=True))
    return day_rows


def _first_sheet(book: Any, claim: Claim, frozen: Calculation) -> None:
    sheet = Sheet(book, "Amount", ["Claim", claim.reference], 52)
    sheet.add("Claimant", claim.participant.code)
    sheet.add("Condition and billing period", f"{claim.condition}, {claim.period}")
    sheet.add("Scheduled generation, SG (BSM 10.3.3)", quantity.FORMULAS[frozen.terms["formula"]])
    sheet.add("Allowed deviation, at least (MWh)", Decimal(frozen.terms["deviation_mwh"]))
    sheet.add("Allowed deviation (% of SG)", Decimal(frozen.terms["deviation_percent"]))
    sheet.add()
    if claim.breakdown is None or (amount := claim.breakdown.amount) is None:
        sheet.add("There is no amount yet: the costs or an input are missing.")
        return
    sheet.add("The sheets Units and Days show each unit's rate and each day's amount.")
    row = sheet.add(
        "Amount (PhP)", Formula(f"=SUM(Units!C2:C{len(claim.breakdown.units) + 1})", amount, money=True)
    )
    if not claim.undecided and claim.amount not in (None, amount):
        sheet.add("Kept from a ruling or an earlier decision (PhP)", claim.amount - amount)
        sheet.add("Payable in all (PhP)", Formula(f"=B{row}+B{row + 1}", claim.amount, money=True))


def imports_table(frozen: Calculation) -> tuple[list[str], list[tuple[Any, ...]]]:
    imports = Import.objects.filter(pk__in=frozen.sources).order_by("pk")
    return ["import", "kind", "file", "sha256"], list(imports.values_list("pk", "kind", "name", "sha256"))


def build(claim: Claim) -> bytes:
    if claim.calculation is None or claim.stale:
        raise Refusal(f"{claim} has no calculation yet.")
    target, valuation = io.BytesIO(), claim.valuation
    day_rows: dict[UnitDay, int] = {}
    with exports.new_workbook(target) as book:
        _first_sheet(book, claim, claim.calculation)
        if valuation and valuation.breakdown.amount is not None:
            day_rows = _amounts(book, valuation.basis, valuation.breakdown, claim.calculation.counted)
        _intervals(book, claim.calculation, day_rows)
        exports.add_sheet(book, "Files", *imports_table(claim.calculation))
    return target.getvalue()

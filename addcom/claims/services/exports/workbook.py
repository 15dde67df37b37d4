"""A claim's calculation as a workbook with live formulas, for an auditor to follow."""

import io
from decimal import Decimal
from typing import Any

from addcom.claims.models import Calculation, Claim
from addcom.claims.rules import quantity
from addcom.claims.rules.amount import UnitAmount
from addcom.claims.rules.costs import POOLED
from addcom.claims.rules.evidence import COSTS
from addcom.claims.services.calculation import inputs, valuing, worksheet
from addcom.claims.services.exports import workbook_amounts
from addcom.claims.services.exports.workbook_amounts import shown
from addcom.core import exports
from addcom.core.errors import Refusal
from addcom.market.models import Import

HEADINGS = [
    *("Unit", "Interval end", "GESQ (MWh)", "IL (MW)", "DI (MW)", "DT (MW)", "DT before (MW)", "Σ BCQ (MWh)"),
    *("ASIE (MWh)", "Price (PhP/MWh)", "Σ snapshot, nodes", "Σ snapshot, scheduling points", "SG (MWh)"),
    *("Allowed deviation (MWh)", "Basis", "ACQ (MWh)", "ACQ × price (PhP)", "Missing"),
]
COLUMN = dict(zip(inputs.NAMES, "CDEFGHIJKL", strict=True))


def _formulas(row: dict[str, str], n: int, formula: str) -> dict[str, tuple[str, Any]]:
    """Each result's formula, with the value to show until the workbook is recalculated.

    A spreadsheet computes in binary, so noise is rounded away before each comparison and rounding.
    """
    cells: dict[str, tuple[str, Any]] = {}
    basis = '="GESQ"'
    if row["sg"]:
        start, end = (f"{COLUMN[name]}{n}" for name in quantity.LEVELS[formula])
        factor = f"*IF(L{n}=0,1,K{n}/L{n})" if row["remote"] else ""
        cells["M"] = (f"=({start}+{end})/2/12{factor}", row["sg"])
        cells["N"] = (f"=MAX(Amount!$B$5,Amount!$B$6/100*M{n})", row["allowed"])
        basis = f'=IF(ROUND(C{n}-M{n}-N{n},11)<=0,"GESQ","SG")'
    if row["acq"]:
        cells["O"] = (basis, row["basis"])
        cells["P"] = (f'=ROUND(ROUND(MAX(0,IF(O{n}="SG",M{n},C{n})-H{n}-I{n}),11),6)', row["acq"])
        if row["price"]:
            cells["Q"] = (f"=P{n}*J{n}", Decimal(row["acq"]) * Decimal(row["price"]))
    return cells


def _intervals(book: Any, frozen: Calculation) -> None:
    sheet = book.add_worksheet("Intervals")
    six = book.add_format({"num_format": "#,##0.000000"})
    sheet.set_column(0, len(HEADINGS), 17)
    sheet.freeze_panes(1, 2)
    sheet.write_row(0, 0, HEADINGS, book.add_format({"bold": True, "text_wrap": True}))
    for at, row in enumerate(worksheet.stored_rows(frozen), start=1):
        sheet.write_string(at, 0, row["unit"])
        sheet.write_string(at, 1, row["interval_end"])
        for column, name in enumerate(inputs.NAMES, start=2):
            if row[name]:
                sheet.write_number(at, column, Decimal(row[name]))
        for letter, (formula, value) in _formulas(row, at + 1, frozen.terms["formula"]).items():
            sheet.write_formula(f"{letter}{at + 1}", formula, six, value)
        sheet.write_string(at, len(HEADINGS) - 1, row["missing"])


def _amount(book: Any, claim: Claim, frozen: Calculation) -> None:
    sheet = book.add_worksheet("Amount")
    money, six = (book.add_format({"num_format": form}) for form in ("#,##0.00", "#,##0.000000"))
    sheet.set_column(0, 0, 52)
    sheet.set_column(1, 1, 32)
    facts = [
        ("Claim", claim.reference),
        ("Claimant", claim.participant.code),
        ("Condition and billing period", f"{claim.condition}, {claim.period}"),
        ("Scheduled generation, SG (BSM 10.3.3)", quantity.FORMULAS[frozen.terms["formula"]]),
        ("Allowed deviation, at least (MWh)", Decimal(frozen.terms["deviation_mwh"])),
        ("Allowed deviation (% of SG)", Decimal(frozen.terms["deviation_percent"])),
    ]
    for at, fact in enumerate(facts):
        sheet.write_row(at, 0, fact)
    standing = valuing.standing(claim)
    if standing is None or standing[1].amount is None:
        sheet.write_string(7, 0, "There is no amount yet: the costs or an input are missing.")
        return
    basis, working = standing
    if len(working.units) == 1 and working.units[0].source == POOLED and not working.units[0].set_off:
        _pooled(sheet, working.units[0], frozen, money, six)
        last_row = 17
    else:
        sheet.write_string(7, 0, "The sheets Units and Days show each unit's rate and each day's amount.")
        units = workbook_amounts.add_sheets(book, basis, working, frozen.days)
        sheet.write_string(8, 0, "Amount (PhP)")
        sheet.write_formula(8, 1, f"=SUM({units})", money, working.amount)
        last_row = 9
    if not claim.undecided and claim.amount is not None and claim.amount != working.amount:
        sheet.write_string(last_row, 0, "Added by a ruling (PhP)")
        sheet.write_number(last_row, 1, claim.amount - working.amount, money)
        sheet.write_string(last_row + 1, 0, "Payable in all (PhP)")
        sheet.write_formula(last_row + 1, 1, f"=B{last_row}+B{last_row + 1}", money, claim.amount)


def _pooled(sheet: Any, pooled: UnitAmount, frozen: Calculation, money: Any, six: Any) -> None:
    for at, (name, label) in enumerate(COSTS.items(), start=7):
        sheet.write_string(at, 0, f"{label}, as allowed (PhP)")
        sheet.write_number(at, 1, shown(pooled.allowed[name]), money)
    last = frozen.counted + 1
    results = [
        ("Costs (PhP)", "=SUM(B8:B11)", money, shown(pooled.allowed_total)),
        ("Σ GESQ (MWh)", f"=SUM(Intervals!C2:C{last})", six, frozen.gesq),
        ("Rate (PhP/MWh)", "=IF(B13>0,B12/B13,0)", six, shown(pooled.rate)),
        ("Σ ACQ (MWh)", f"=SUM(Intervals!P2:P{last})", six, frozen.acq),
        ("Σ (ACQ × price) (PhP)", f"=SUM(Intervals!Q2:Q{last})", six, frozen.earned),
        ("Amount (PhP)", "=ROUND(ROUND(MAX(0,B14*B15-B16),7),2)", money, pooled.amount),
    ]
    for at, (label, formula, form, value) in enumerate(results, start=11):
        sheet.write_string(at, 0, label)
        sheet.write_formula(at, 1, formula, form, value)


def imports_table(frozen: Calculation) -> tuple[list[str], list[tuple[Any, ...]]]:
    rows = (
        Import.objects.filter(pk__in=frozen.sources)
        .order_by("pk")
        .values_list("pk", "kind", "name", "sha256")
    )
    return ["import", "kind", "file", "sha256"], list(rows)


def build(claim: Claim) -> bytes:
    if claim.calculation is None or claim.stale:
        raise Refusal(f"{claim} has no calculation yet.")
    target = io.BytesIO()
    with exports.new_workbook(target) as book:
        _amount(book, claim, claim.calculation)
        _intervals(book, claim.calculation)
        exports.add_sheet(book, "Files", *imports_table(claim.calculation))
    return target.getvalue()

"""The calculation in sets gives what the pure rule gives, on random inputs and at its edges."""

import random
from dataclasses import replace
from decimal import Decimal

import duckdb
import pytest

from addcom.claims.rules.quantity import LEVELS, Terms
from addcom.claims.services.calculation import in_sets, worksheet
from addcom.core.manila import stamp
from addcom.market.ingest.loading import load_rows
from addcom.market.rules.intervals import end_time, parse_slot

FIRST = parse_slot("2026-06-24 00:05")
SLOTS = range(FIRST - 1, FIRST + 288)
UNITS = ["LOCAL", "REMOTE", "WHOLE"]
USUAL = Terms("MOT", Decimal(1), Decimal("1.5"))


def number(chance, blanks):
    """Ties and edges are likely: halves of a millionth, times 24, and values with every count of decimals."""
    kind = chance.random()
    if kind < blanks:
        return ""
    if kind < 0.3:
        return Decimal(
            chance.choice(["0", "12", "24", "2", "0.000012", "-0.000012", "0.0000005", "800", "67.666666667"])
        )
    places = chance.randrange(10)
    return Decimal(chance.randrange(-2 * 10**places, 90 * 10**places)).scaleb(-places)


def load_random_inputs(chance):
    """WHOLE lacks nothing. The others lack some of everything, and REMOTE is scheduled away from its node."""

    def rows(values, *fixed):
        return [
            [
                unit,
                stamp(end_time(slot)),
                *fixed,
                *(number(chance, 0 if unit == "WHOLE" else 0.1) for _ in range(values)),
            ]
            for unit in UNITS
            for slot in SLOTS
        ]

    load_rows("units", ["unit", "system"], [["LOCAL", ""], ["REMOTE", "S"], ["WHOLE", ""]])
    metered = ["unit", "interval_end", "gesq_mwh", "il_mw", "dt_mw", "di_mw", "asie_mwh", "price"]
    load_rows("generation", metered, rows(6))
    load_rows("corrected", metered[:4], rows(2)[100:400])
    for buyer in "AB":
        load_rows(
            "contracts",
            ["unit", "interval_end", "buyer", "bcq_mwh"],
            [[*row[:3], row[3] and row[3] / 10] for row in rows(1, buyer)],
        )
    snapshots = [
        ["S", point, side, stamp(end_time(slot)), number(chance, 0.05)]
        for point, side in [("N1", "node"), ("N2", "node"), ("P", "scheduling")]
        for slot in SLOTS
    ]
    load_rows("snapshots", ["system", "point", "side", "interval_end", "sq_mw"], snapshots)


def without_negative_zeros(sheet):
    return replace(sheet, text=sheet.text.replace("-0.000000,", "0.000000,"))


@pytest.mark.parametrize("many", [0, 10**6], ids=["as for many", "as for few"])
@pytest.mark.parametrize("seed", [1, pytest.param(2, marks=pytest.mark.slow)])
def test_sets_and_the_pure_rule_agree_on_every_cell_and_sum(db, monkeypatch, seed, many):
    monkeypatch.setattr(in_sets, "MANY_INTERVALS", many)
    chance = random.Random(seed)
    load_random_inputs(chance)
    sheets = [[], [("NO_DATA", FIRST, FIRST + 3, USUAL)]]
    for formula in LEVELS:
        other = Terms(
            formula, Decimal(chance.randrange(3000)).scaleb(-3), Decimal(chance.randrange(9000)).scaleb(-2)
        )
        sheets.append([(unit, FIRST, FIRST + 287, replace(USUAL, formula=formula)) for unit in UNITS])
        sheets.append([("WHOLE", FIRST + 150, FIRST + 287, other), ("WHOLE", FIRST, FIRST + 99, other)])
    expected = [without_negative_zeros(worksheet.row_by_row(jobs)) for jobs in sheets]
    monkeypatch.setattr(worksheet.quantity, "assess", None)
    for found, reference in zip(worksheet.work_out_many(sheets), expected, strict=True):
        assert found.text.splitlines() == reference.text.splitlines()
        assert found == reference


def test_a_batch_that_exhausts_the_memory_is_halved(db, monkeypatch):
    header = ["unit", "interval_end", "gesq_mwh", "il_mw", "di_mw", "price"]
    load_rows("generation", header, [[unit, stamp(end_time(FIRST)), 5, 60, 60, 2] for unit in "AB"])
    assess = in_sets.assess

    def one_at_a_time(reader, jobs, *others):
        if len(jobs) > 1:
            raise duckdb.OutOfMemoryException
        return assess(reader, jobs, *others)

    monkeypatch.setattr(in_sets, "assess", one_at_a_time)
    sheets = worksheet.work_out_many([[(unit, FIRST, FIRST, USUAL)] for unit in "AB"])
    assert [(sheet.acq, sheet.earned) for sheet in sheets] == [(5, 10), (5, 10)]


def test_numbers_too_large_for_sets_are_worked_out_by_the_pure_rule(db):
    header = ["unit", "interval_end", "gesq_mwh", "il_mw", "di_mw", "price"]
    load_rows(
        "generation", header, [["LOCAL", stamp(end_time(FIRST)), 90_000_000, 600_000_000, 600_000_000, 2]]
    )
    sheet = worksheet.work_out([("LOCAL", FIRST, FIRST, USUAL)])
    assert sheet.acq == 50_000_000
    assert sheet.earned == 100_000_000

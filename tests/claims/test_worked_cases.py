"""The worked cases, through the commands and the API."""

import csv
import io
from collections import Counter
from datetime import datetime, timedelta

import pytest
from django.core.management import CommandError, call_command

from tests.support.claims import CASES, MARKET, STATEMENTS
from tests.support.costs import clerk_caller, staff_caller
from tests.support.data import load
from tests.support.paths import EXAMPLES, SHARED, needs_shared


def printed(*arguments):
    call_command(*arguments, stdout=(out := io.StringIO()))
    return out.getvalue()


def table(text, without=""):
    return [
        {name: cell for name, cell in row.items() if name != without}
        for row in csv.DictReader(io.StringIO(text))
    ]


@pytest.mark.parametrize(
    "row", table((EXAMPLES / "deadlines.csv").read_text()), ids=lambda row: "-".join(row.values())
)
def test_deadlines(db, row):
    assert printed("deadline", row["step"], row["condition"], row["date"]) == row["last_day"] + "\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["deadline", "filing", "AP", "2026-02-30"], "not a date"),
        (["deadline", "filing", "AP", "9999-12-31"], "outside 2000"),
        (["quantity", "--unit", "NOWHERE"], "No unit named NOWHERE"),
        (["entitlements", "--unit", "NOWHERE"], "No unit named NOWHERE"),
    ],
)
def test_bad_arguments_name_the_cause(db, arguments, cause):
    with pytest.raises(CommandError, match=cause):
        printed(*arguments)


def test_market_entitlements(market):
    assert table(printed("entitlements")) == table((MARKET / "expected/entitlements.csv").read_text())


def test_files_load_in_any_order(db):
    for path in sorted((MARKET / "in").iterdir()):  # The units come last.
        load(path)
    assert table(printed("entitlements")) == table((MARKET / "expected/entitlements.csv").read_text())


def test_a_unit_that_is_listed_but_not_registered_has_no_rows_yet(db, capsys):
    load(MARKET / "in/mot.csv")
    assert table(printed("entitlements", "--unit", "OIL_1")) == []
    assert "OIL_1 is not registered" in capsys.readouterr().err


def test_market_quantities(market):
    outputs = [printed("quantity", "--unit", unit) for unit in ("BIG_1", "DAM_1", "OIL_1")]
    rows = [row for output in outputs for row in table(output, "missing")]
    assert rows == table((MARKET / "expected/quantity.csv").read_text())
    assert [row["missing"] for row in table(outputs[1])] == [""] * 6 + ["IL", "snapshot"]


def test_the_seven_claims(market, travel):
    travel("2026-06-01 09:00")
    filed = [
        clerk_caller(case["participant"]).file(*case["spans"], condition=case["condition"]) for case in CASES
    ]
    travel("2026-06-02 09:00")
    for figures in STATEMENTS:
        clerk_caller("BRAVO" if figures["units"] == ["DAM_1"] else "ALPHA").enter_statement(figures)
    for claim in filed:
        clerk_caller(claim["participant"]).act(claim, "submit")
    travel("2026-06-10 09:00")
    for case, claim in zip(CASES, filed, strict=True):
        claim = staff_caller().approve(claim)
        assert {name: claim.get(name) for name in case["expected"]} == case["expected"]
        assert (claim["state"], claim["approvers"]) == ("approved", ["staff", "second"])


@pytest.mark.slow
@needs_shared
def test_the_operators_real_files(db, travel):
    travel("2026-07-01 09:00")
    load(SHARED / "data/iemop", SHARED / "examples/june/in")
    expected = SHARED / "examples/june/expected"
    counts = Counter(
        (
            str((datetime.fromisoformat(row["interval_end"]) - timedelta(minutes=5)).date()),
            row["condition"],
            row["file_by"],
        )
        for row in table(printed("entitlements"))
    )
    assert counts == {
        (row["trading_day"], row["condition"], row["file_by"]): int(row["intervals"])
        for row in table((expected / "entitlement-counts.csv").read_text())
    }
    assert counts.total() == 41_848
    assert sum(count for (*_, file_by), count in counts.items() if not file_by) == 2_528
    quantities = table(printed("quantity", "--unit", "07BIDPP_G01"), "missing")
    assert quantities == table((expected / "quantity.csv").read_text())

"""The pure rules of claims, on values worked by hand."""

from datetime import date
from decimal import Decimal, localcontext
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from addcom.claims.rules import amount, deadlines, evidence, hierarchy, quantity
from addcom.claims.rules.quantity import Inputs, Terms
from addcom.core.numbers import round_half_up
from addcom.market.rules.calendar import Calendar
from addcom.market.rules.events import Timeline
from addcom.market.rules.intervals import last_slot
from addcom.market.rules.rulebook import Measure, Rulebook

DAY = date(2026, 6, 25)


def assess(formula="MOT", remote=False, **values):
    given = Inputs(
        **{name: Decimal(value) for name, value in {"price": 1, **values}.items() if value is not None}
    )
    with localcontext(quantity.EXACT):
        return quantity.assess(given, Terms(formula, Decimal(1), Decimal("1.5")), remote)


def test_the_hierarchy_is_ap_sec_psm_mru_mot():
    held = {"MOT": [(1, 5)], "MRU": [(1, 4)], "PSM": [(1, 3)], "SEC": [(1, 2)], "AP": [(1, 1)]}
    found = list(hierarchy.governing(held))
    assert [(name, own) for name, own, _ in found] == [
        (name, [(slot, slot)]) for slot, name in enumerate(["AP", "SEC", "PSM", "MRU", "MOT"], start=1)
    ]
    assert found[2][2] == {"MRU": [(3, 3)], "MOT": [(3, 3)]}
    assert list(hierarchy.governing({"AP": [(1, 1)], "MOT": [(2, 2)]}))[0][2] == {}


def test_an_event_entitles_only_a_dispatched_unit():
    events = {"AP": [(1, 10)], "SEC": [(11, 20)]}
    held = hierarchy.conditions_held({"MOT": [(9, 12)], "AP": [(30, 30)]}, [(2, 3)], events, True)
    assert (held["AP"], held["SEC"], held["MOT"]) == ([(2, 3), (9, 10), (30, 30)], [(11, 12)], [(9, 12)])
    assert hierarchy.conditions_held({}, [(1, 20)], events, False)["SEC"] == []


@pytest.mark.parametrize(("formula", "sg"), [("AP", "4.5"), ("MOT", "1.5"), ("PSM", "2.5"), ("MRU", None)])
def test_each_formula_of_scheduled_generation(formula, sg):
    found = assess(formula, gesq=1, il=12, di=24, dt=48, dt_before=60)
    assert (found.sg, found.acq) == (sg and Decimal(sg), 1)


@pytest.mark.parametrize(
    ("level", "gesq", "allowed", "basis", "acq"),
    [
        (120, "11", "1", "GESQ", "11"),
        (120, "11.000000001", "1", "SG", "10"),
        (1200, "101.5", "1.5", "GESQ", "101.5"),
        (1200, "101.500000001", "1.5", "SG", "100"),
        (120, "0.0000005", "1", "GESQ", "0.000001"),
    ],
)
def test_the_allowed_deviation_is_compared_exactly(level, gesq, allowed, basis, acq):
    found = assess(gesq=gesq, il=level, di=level)
    assert (found.allowed, found.basis, found.acq, found.note) == (Decimal(allowed), basis, Decimal(acq), "")


def test_contracts_and_reserves_are_taken_off_but_never_below_zero():
    assert assess("MRU", gesq=10, bcq=3, asie=2).acq == 5
    assert assess("MRU", gesq=10, bcq=9, asie=2).acq == 0


def test_a_remote_unit_is_adjusted_by_the_snapshots():
    values = {"remote": True, "gesq": 20, "il": 120, "di": 120}
    assert assess(nodes=90, scheduling=100, **values).acq == 9
    assert assess(nodes=-90, scheduling=-100, **values).acq == 9
    unadjusted = assess(nodes=90, scheduling=0, **values)
    assert (unadjusted.acq, "add up to 0" in unadjusted.note) == (10, True)
    assert assess(nodes=90, **values).missing == assess(scheduling=90, **values).missing == "snapshot"


def test_a_missing_input_is_named_and_never_zero():
    assert assess("AP", price=None) == (
        None,
        None,
        "",
        None,
        "GESQ; DT of the interval before; DT; price",
        "",
    )
    assert assess(gesq=1, il=0) == (None, None, "", None, "DI", "")
    assert assess(il=12, di=12) == (1, 1, "", None, "GESQ", "")
    assert assess(gesq=0, il=0, di=0, price=0) == (0, 1, "GESQ", 0, "", "")


NUMBERS = st.decimals(-50, 2000, places=9)


@given(NUMBERS, NUMBERS, NUMBERS, NUMBERS, NUMBERS.filter(bool))
def test_the_quantity_agrees_with_exact_fractions(gesq, il, di, nodes, scheduling):
    sg = (Fraction(il) + Fraction(di)) / 2 / 12 * Fraction(nodes) / Fraction(scheduling)
    basis = Fraction(gesq) if gesq <= sg + max(1, sg * Fraction(15, 1000)) else sg
    found = assess(remote=True, gesq=gesq, il=il, di=di, nodes=nodes, scheduling=scheduling)
    assert found.acq == round_half_up(max(basis, 0), 6)


def test_the_amount_is_rounded_once_and_is_never_negative():
    rate = Fraction(100, 3)
    assert amount.day_amount(rate, Decimal(3_000_000), Decimal("0.995")) == Decimal("99999999.01")
    assert amount.day_amount(rate, Decimal(1), Decimal(34)) == 0


def test_an_issuance_replaces_the_formula_and_documents_of_the_cap_alone():
    book = Rulebook(measures=[Measure("A", DAY, DAY, {"formula_SEC": "MRU", "documents_SEC": ["invoices"]})])
    assert [quantity.terms_for(name, DAY, book).formula for name in ("SEC", "PSM")] == ["MRU", "PSM"]
    assert quantity.terms_for("SEC", date(2026, 6, 26), book) == Terms("PSM", Decimal(1), Decimal("1.5"))
    assert evidence.required_documents("SEC", DAY, book) == ["invoices"]
    assert evidence.required_documents("PSM", DAY, book) == ["fuel_report_vp", "invoices", "vom_costs"]
    assert evidence.required_documents("AP", DAY, book) == ["fuel_report", "invoices", "vom_costs"]


@pytest.mark.parametrize(
    ("today", "a_year_long", "stage"),
    [
        (date(2026, 5, 15), True, None),
        (date(2026, 5, 16), True, "30 calendar"),
        (date(2026, 6, 4), False, None),
        (date(2026, 6, 5), False, "5 working"),
        (date(2026, 6, 9), False, "5 working"),
        (date(2026, 6, 10), False, "2 working"),
        (date(2026, 6, 11), False, "1 working"),  # The 12th is a holiday, and a weekend follows.
        (date(2026, 6, 15), True, "1 working"),
        (date(2026, 6, 16), True, None),
    ],
)
def test_warnings_before_monday_15_june(today, a_year_long, stage):
    assert deadlines.warning_stage(Calendar(), today, date(2026, 6, 15), a_year_long) == stage


def test_only_the_cap_has_a_decision_period_of_its_own():
    steps = [("filing", "AP"), ("documents", "SEC"), ("decision", "SEC"), ("decision", "AP")]
    names = ["filing_AP", "documents", "decision_SEC", "decision"]
    assert [deadlines.parameter_for(*step) for step in steps] == names


def test_filing_counts_from_the_trading_day_or_from_the_end_of_the_event():
    midnight = last_slot(DAY)
    timeline = Timeline([], [("AP", "LUZON", midnight - 1, midnight)])
    found = [(midnight - 9, midnight - 8), (midnight - 1, midnight)]
    assert dict(deadlines.filing_starts("PSM", "LUZON", found, timeline)) == dict.fromkeys(found, DAY)
    starts = dict(deadlines.filing_starts("AP", "LUZON", found, timeline))
    assert starts == {found[0]: None, found[1]: date(2026, 6, 26)}


def test_an_approved_rate_does_not_do_for_psm_or_the_cap():
    hints = [evidence.document_hint("vom_costs", condition) for condition in ("AP", "PSM", "SEC")]
    assert ["ERC-approved" in hint for hint in hints] == [True, False, False]

"""The values that a claim should not rest on unseen."""

import pytest

from addcom.market import doubtful, own_data
from addcom.market.rules.intervals import parse_slot, slot_of
from tests.market.sheets import CASES, HOUR, loaded
from tests.market.stored import rows
from tests.support.paths import SHARED, needs_shared
from tests.support.people import clerk_of

pytestmark = pytest.mark.django_db
FIRST, LAST = slot_of(HOUR[0]), slot_of(HOUR[-1])
WHOLE, REST = {"OIL_1": [(FIRST, LAST)]}, {"OIL_1": [(FIRST + 1, LAST)]}
LIST = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"


@pytest.fixture
def base():
    loaded(CASES / "base")


def test_an_instruction_above_the_capacity_loads_and_is_doubted(base):
    assert doubtful.values(WHOLE) == []
    loaded(f"{LIST}2026-05-25 22:05,CLUZ,OIL_1,1150,MOT RAISE,SO INSTRUCTION\n")
    assert doubtful.values(WHOLE) == [
        "The list's instruction for OIL_1 at 2026-05-25 22:05, 1,150, is above its capacity of 120 MW."
    ]
    assert doubtful.values(REST) == []


def test_a_price_that_differs_from_the_operators_is_doubted(base):
    loaded("unit,interval_end,price\nOIL_1,2026-05-25 22:05,1200\nOIL_1,2026-05-25 22:10,5000\n")
    [said] = doubtful.values(WHOLE)
    assert said.endswith("22:05, 1,200, differs from the 5,000 in the operator's file.")


def test_a_value_that_was_loaded_as_it_is_is_doubted_until_it_is_replaced(base):
    loaded("unit,interval_end,gesq_mwh\nOIL_1,2026-05-25 22:05,8500\n", as_is=True)
    impossible, insisted = doubtful.values(WHOLE)
    assert "is more than its 120 MW can make" in impossible
    assert "sheet.csv in 1 interval, which was loaded as it is" in insisted
    loaded("unit,interval_end,gesq_mwh\nOIL_1,2026-05-25 22:05,8.4\n")
    assert doubtful.values(WHOLE) == []


def test_adoption_takes_only_the_metering_and_that_is_doubted(base, staff, tmp_path):
    (path := tmp_path / "own.csv").write_text(
        "unit,interval_end,gesq_mwh,il_mw,dt_mw,di_mw,price\nOIL_1,2026-05-25 23:05,8,96,96,96,300\n"
    )
    [sent] = own_data.load(path, by=clerk_of("ALPHA"))
    own_data.adopt(sent.record, staff, "The meter's log")
    assert rows("generation", first="2026-05-25 23:05") == [("OIL_1", LAST + 1, 8, *[None] * 5)]
    assert doubtful.values(WHOLE) == []
    [said] = doubtful.values({"OIL_1": [(FIRST, LAST + 1)]})
    assert "adopted from the claimant's own upload" in said


@pytest.mark.slow
@needs_shared
def test_the_operators_list_with_slips_loads_whole():
    loaded(SHARED / "data/iemop/capacity")
    record = loaded(SHARED / "data/oddities")
    week = [(parse_slot("2026-05-11 00:05"), parse_slot("2026-05-18 00:00"))]
    said = doubtful.values(dict.fromkeys(record.units, week))
    assert any("10.1, is above its capacity of 4.9 MW" in sentence for sentence in said)

import csv

import pytest

from tests.compliance.made_up import excluded, forecast, run
from tests.support.data import load, load_csv
from tests.support.paths import EXAMPLES, SHARED, needs_shared
from tests.support.people import api, web

EXPECTED = (EXAMPLES / "forecasts/expected/accuracy-2025.csv").read_text().splitlines()


def test_gaps_exclusions_and_a_unit_exactly_on_its_standard(staff, travel):
    travel("2026-03-01 09:00")
    load(EXAMPLES / "forecasts" / "in")
    table, messages = run("accuracy", 2025)
    assert table == EXPECTED
    assert "SUN_1 passes on thin data" in messages
    assert "Issue 1.0" in messages
    answer = api(staff).get("/api/v1/accuracy/2025").json()
    for item, row in zip(answer["items"], csv.DictReader(EXPECTED), strict=True):
        assert {name: "" if item[name] is None else str(item[name]) for name in row} == row
    assert [item["unit"] for item in answer["items"] if item["liable"]] == []  # Each has a day of data.


@pytest.mark.slow
@needs_shared
def test_a_year_of_wind(staff, travel):
    travel("2026-03-01 09:00")
    load(SHARED / "data" / "wind")
    assert run("accuracy", 2020)[0] == (SHARED / "examples" / "wind-2020.csv").read_text().splitlines()
    assert web(staff).get("/forecasts/").context["year"] == 2020


@pytest.mark.slow
@needs_shared
def test_the_system_operators_real_restrictions(db, travel):
    """Burgos was held from 12:44 to 16:35 on the 24th, and from 11:11 to 15:58 on the 25th."""
    travel("2026-07-01 09:00")
    load(SHARED / "data/iemop/instructions")
    load_csv("unit,participant,region,technology,capacity_mw\n01BURGOS_G01,EBWPC,LUZON,wind,150\n")
    forecast([1] * 576, "2026-06-24 00:00", "01BURGOS_G01", minutes=5)
    ends = list(excluded("01BURGOS_G01", 2026))
    assert (ends[0], ends[46], ends[47], ends[-1]) == ("24 12:45", "24 16:35", "25 11:15", "25 16:00")
    assert len(ends) == 47 + 58
    assert "names 01PASQSOL_G01, which is not a known unit" in run("accuracy", 2026)[1]

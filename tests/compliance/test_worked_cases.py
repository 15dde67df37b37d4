import io

from django.core.management import call_command

from tests.support.data import load
from tests.support.paths import EXAMPLES, SHARED, needs_shared


def accuracy(year):
    output = io.StringIO()
    call_command("accuracy", year, stdout=output, stderr=io.StringIO())
    return output.getvalue().splitlines()


def test_gaps_exclusions_and_a_unit_exactly_on_its_standard(db, travel):
    travel("2026-03-01 09:00")
    load(EXAMPLES / "forecasts" / "in")
    assert accuracy(2025) == (EXAMPLES / "forecasts/expected/accuracy-2025.csv").read_text().splitlines()


@needs_shared
def test_a_year_of_wind(db, travel):
    travel("2026-03-01 09:00")
    load(SHARED / "data" / "wind")
    assert accuracy(2020) == (SHARED / "examples" / "wind-2020.csv").read_text().splitlines()

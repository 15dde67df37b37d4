from dataclasses import replace
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction

import numpy
import pytest
from hypothesis import given
from hypothesis import strategies as st

from addcom.compliance.rules import accuracy, diagnosis, exclusions, years
from addcom.compliance.rules.accuracy import Standard
from addcom.compliance.rules.score import Headroom, Score, Tally, bearable_mean, headroom
from addcom.compliance.services.scoring import warnings
from addcom.market.rules.intervals import clock_time

SOLAR = Standard(Decimal(18), Decimal(30))
errors = st.lists(st.one_of(st.integers(0, 12), st.integers(0, 45), st.just(30)), min_size=1, max_size=70)


def test_the_manuals_percentile_example():
    assert accuracy.percentile([20, 15, 12, 5, 3], 5, Fraction(6, 10)) == Decimal("13.8")


@given(st.lists(st.floats(0, 150), min_size=1, max_size=120), st.integers(1, 99))
def test_the_percentile_is_numpys_weibull(values, per_cent):
    ours = accuracy.percentile(sorted(values, reverse=True), len(values), Fraction(per_cent, 100))
    assert float(ours) == pytest.approx(numpy.percentile(values, per_cent, method="weibull"), abs=1e-9)


def test_the_errors_that_are_kept_suffice_for_any_smaller_count():
    for count in range(1, 400):
        largest = list(range(count, 0, -1))[: accuracy.kept(399)]
        assert accuracy.percentile(largest, count) == min(Decimal("0.95") * (count + 1), count)


@pytest.mark.parametrize(
    "mape, perc95, result",
    [
        ("17.999999999", "29.999999999", "pass"),
        ("17.999999999499", "0", "pass"),
        ("17.9999999995", "0", "fail"),
        ("18", "0", "fail"),
        ("0", "30", "fail"),
    ],
)
def test_equal_at_nine_decimals_fails(mape, perc95, result):
    assert SOLAR.result(Decimal(mape), Decimal(perc95)) == result


def test_a_year_runs_from_26_december():
    assert years.year_days(2025) == (date(2024, 12, 26), date(2025, 12, 25))
    assert [years.year_of(date(2025, 12, day)) for day in (25, 26)] == [2025, 2026]


def tally(values):
    return Tally(len(values), sum(values), sum(value >= 30 for value in values))


def mape_passes(values):
    return Fraction(sum(map(Fraction, values)), len(values)) < Fraction("17.9999999995")


def perc95_passes(values):
    return round(numpy.percentile(values, 95, method="weibull"), 9) < 30


@given(errors, st.integers(1, 150))
def test_headroom_against_brute_force(past, left):
    room = headroom(tally(past), sorted(past, reverse=True), tally(past[-5:]), left, SOLAR)
    perfect = past + [0] * left
    assert (room.outlook == "lost") == (not (mape_passes(perfect) and perc95_passes(perfect)))
    if room.mean_error is None:
        assert not mape_passes(perfect)
    else:
        assert mape_passes(past + [room.mean_error] * left)
        assert not mape_passes(past + [room.mean_error + Decimal("0.000001")] * left)
    at_worst = [10_000 if error >= 30 else error for error in past]
    borne = [n for n in range(left + 1) if perc95_passes(at_worst + [10_000] * n + [29.999] * (left - n))]
    assert room.large_errors == max(borne, default=0)


@pytest.mark.parametrize(
    "past, recent, outlook",
    [
        ([5] * 100, [5] * 10, "on_course"),
        ([5] * 90 + [29] * 10, [29] * 10, "at_risk"),  # The mean would end at 18.2.
        ([5] * 97 + [40] * 3, [5] * 7 + [40] * 3, "at_risk"),  # 30 more large errors, with room for 6.
        ([20] * 90 + [1] * 10, [1] * 10, "at_risk"),  # It fails as things stand.
        ([5] * 89 + [40] * 11, [5] * 10, "lost"),
        ([29] * 90 + [1000] * 1, [29] * 10, "lost"),
    ],
)
def test_the_outlook(past, recent, outlook):
    assert headroom(tally(past), sorted(past, reverse=True), tally(recent), 100, SOLAR).outlook == outlook


@pytest.mark.parametrize(
    "rows, expected",
    [
        ("1 10:00 set, 1 12:00 lift", ["1 10:00", "1 12:00"]),
        ("1 10:00 set, 1 11:00 set, 1 12:00 lift, 1 13:00 lift", ["1 10:00", "1 12:00"]),
        ("1 22:00 set, 2 01:00 lift", ["1 22:00", "2 00:00"]),
        ("2 00:00 set", ["2 00:00", "3 00:00"]),
        ("1 10:00 set, 1 11:00 lift, 1 11:00 set, 1 12:00 lift", ["1 10:00", "1 12:00"]),
        ("1 10:00 set, 1 10:00 lift", []),
        ("1 09:00 lift", []),
    ],
)
def test_a_restriction_runs_to_its_lifting_or_the_days_end(rows, expected):
    def moment(text):
        return datetime.fromisoformat(f"2026-06-0{text[:7]}")

    found = exclusions.restrictions((moment(row), row.endswith("lift")) for row in rows.split(", "))
    assert [end for span in found for end in span] == list(map(moment, expected))


def test_a_figure_is_printed_to_six_decimals():
    assert (str(accuracy.printed(Decimal("8.3795445"))), accuracy.printed(None)) == ("8.379545", None)


@pytest.mark.parametrize(
    "instruction, category, lifted",
    [
        ("FOLLOW RTD", "LIFTED VRE Output Restriction", True),
        ("LIFTED VRE CURTAILMENT", "VRE OUTPUT RESTRICTION", True),
        ("FOLLOW RTD", "RTD", True),
        ("Follow  RTD schedule", "VRE OUTPUT RESTRICTION", True),
        ('PPC CONTROLLER "OFF"', "VRE OUTPUT RESTRICTION", True),
        ("PPC CONTROLLER OFF", "", True),
        ("PPC-OFF", "VRE OUTPUT RESTRICTION", True),
        ("Turn off the plant controller", "VRE OUTPUT RESTRICTION", True),
        ("PPC switched off", "VRE OUTPUT RESTRICTION", True),
        ("DISABLE PPC", "VRE OUTPUT RESTRICTION", True),
        ('PPC CONTROLLER "ON"', "VRE OUTPUT RESTRICTION", False),
        ("PPC ON, INVERTER 2 OFF", "VRE OUTPUT RESTRICTION", False),
        ("DO NOT FOLLOW RTD", "VRE OUTPUT RESTRICTION", False),
        ("OFFLINE", "VRE OUTPUT RESTRICTION", False),
        ("LOWER LOAD", "VRE  Output Restriction", False),
        ("LOWER LOAD", "MOT LOWER", None),
    ],
)
def test_which_rows_of_the_report_set_or_lift_a_restriction(instruction, category, lifted):
    assert exclusions.lifts(instruction, category) is lifted


@pytest.mark.parametrize(
    "figure, words",
    [
        ("21.304", "3.30 points over 18%"),
        ("4", "14.00 points under 18%"),
        ("18.0000000001", "exactly 18%, which fails"),
        ("18.001", "just over 18%"),
        ("17.999", "just under 18%"),
    ],
)
def test_a_margin_never_hides_the_side_that_a_figure_is_on(figure, words):
    assert diagnosis.margin(Decimal(figure), Decimal(18)) == words


@pytest.mark.parametrize(
    "start, end, ends", [("09:00", "10:00", ["09:05", "10:00"]), ("09:04", "10:01", ["09:05", "10:05"])]
)
def test_an_exclusion_covers_what_it_overlaps_and_not_what_it_touches(start, end, ends):
    times = (datetime.fromisoformat(f"2026-06-01 {time}") for time in (start, end))
    assert list(map(clock_time, exclusions.Exclusion("U", "d", *times, "").slots)) == ends


def test_a_unit_with_little_room_left_is_not_lost():
    # 199 of the 200 intervals have used 3,599.5 of the 3,600 that a mean of 18 allows.
    assert bearable_mean(Tally(199, 3599.5, 0), 1, Decimal(18)) == Decimal("0.499999")


@pytest.mark.parametrize("large, outlook", [(1, "on_course"), (2, "at_risk")])
def test_the_recent_pace_of_large_errors_against_those_to_spare(large, outlook):
    # 200 intervals allow 9 large errors. Four are used; one in 20 would add exactly the other five.
    past, recent = [5] * 96 + [30] * 4, [30] * large + [5] * (20 - large)
    assert headroom(tally(past), sorted(past, reverse=True), tally(recent), 100, SOLAR).outlook == outlook


def score(scored=1, excluded=0, missing=0, mape=1):
    figure = Decimal(mape) if scored else None
    return Score("U", "P", "solar", SOLAR, scored, excluded, missing, figure, figure, None, [], None)


@pytest.mark.parametrize(
    "counts, coverage, verdict",
    [
        ((45, 45, 10), "90.0", "Pass"),
        ((44, 46, 10), "90.0", "Pass on thin data"),
        ((8999, 0, 1001), "89.9", "Pass on thin data"),
        ((1, 0, 99), "1.0", "Pass on thin data"),
        ((0, 0, 10), "0.0", "No data"),
        ((0, 0, 0), "None", "No data"),
    ],
)
def test_coverage_and_thin_data(counts, coverage, verdict):
    assert (str(score(*counts).coverage), score(*counts).verdict) == (coverage, verdict)


def test_only_a_failure_outside_a_transition_is_liable():
    assert score().sanction(year_over=True, in_transition=False) == ""
    assert score(mape=18).sanction(year_over=True, in_transition=False) == "Liable to sanction"
    assert score(mape=18).sanction(year_over=True, in_transition=True).startswith("Not liable")


def test_a_year_is_counted_in_each_length_that_the_unit_used():
    first, last = year = years.year_slots(2025)
    assert years.count_intervals(years.stretches([], year), [year]) == 105_120
    hourly_for_two_days = years.stretches([(first + 500, 12), (first + 576, 1)], year)
    assert hourly_for_two_days == [(first, first + 575, 12), (first + 576, last, 1)]
    assert years.count_intervals(hourly_for_two_days, [year]) == 48 + 363 * 288
    assert years.count_intervals(hourly_for_two_days, [(first + 11, first + 11), (last, last - 1)]) == 1
    assert years.count_intervals(hourly_for_two_days, [(first + 12, first + 22)]) == 0


def test_a_unit_that_fails_on_perc95_is_told_of_its_large_errors_only():
    room = Headroom(1000, Decimal(153), 12, "at_risk", None)
    standard = Standard(Decimal(18), Decimal(30))
    score = Score("SUN", "DELTA", "solar", standard, 9000, 0, 0, Decimal(3), Decimal(31), 1, [], room)
    assert warnings.margin(score) == "at most 12 errors of 30% or more"
    both = replace(score, mape=Decimal(19), headroom=replace(room, mean_error=Decimal(9)))
    assert warnings.margin(both) == "a mean error of at most 9.00%, and at most 12 errors of 30% or more"

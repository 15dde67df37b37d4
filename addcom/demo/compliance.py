"""The demo's must-dispatch units: two years of made-up forecasts, their events and their reports."""

from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from math import pi, sin

from django.core.files.uploadedfile import SimpleUploadedFile

from addcom.accounts.models import Role, User
from addcom.compliance.models import Report, Transition
from addcom.compliance.rules.score import TREND_DAYS
from addcom.compliance.rules.years import year_days, year_of
from addcom.compliance.services import events, transitions
from addcom.compliance.services.reports import issuing
from addcom.compliance.services.scoring import fleet, results
from addcom.core.manila import MANILA, stamp
from addcom.demo.market import HEADERS
from addcom.demo.world import World
from addcom.market import current
from addcom.market.rules.intervals import PER_DAY, end_time, first_slot, last_slot, period_of, shift_period

PASSING, FAILING, AT_RISK, THIN = "DEMO_SOLAR_1", "DEMO_WIND_1", "DEMO_RIVER_1", "DEMO_SOLAR_2"
UNITS = {
    PASSING: ("DEMO_POWER", "LUZON", "solar", 80),
    FAILING: ("DEMO_POWER", "VISAYAS", "wind", 54),
    AT_RISK: ("DEMO_POWER", "MINDANAO", "run-of-river", 24),
    THIN: ("DEMO_ENERGY", "LUZON", "solar", 45),
}
YOUNGEST, METERING_LAG, LEFT_TO_METER = 45, 3, 20  # Days. They give every date a year with room to turn.
RIVER_MAPE, RIVER_LATELY = 8.95, 10.5  # Just inside its standard of 9, and drifting out of it.
COLUMNS = "unit,interval_end,il_mw,po_mw,mq_mwh,dt_mw"


def _errors(world: World, unit: str, slots: range, metered_to: int) -> Iterator[tuple[float, float]]:
    """Each interval's output and the size of its error, in per cent of capacity."""
    hours = len(range(slots[0], metered_to + 1, 12))
    lately = TREND_DAYS * 24
    earlier = (RIVER_MAPE * hours - RIVER_LATELY * lately) / (hours - lately) if unit == AT_RISK else 0
    for number, slot in enumerate(slots):
        day, hour = divmod((slot - slots.step / 2) / 12, 24)
        weather, chance = sin(day / 58) + sin(day / 2.3) / 2, world.random.random()
        if unit == FAILING:
            yield 45 + 14 * weather + 8 * sin(hour / 24 * 2 * pi), 46 * chance**2 * (1 + sin(hour / 4) / 3)
        elif unit == AT_RISK:
            daily, jitter = sin(number / 24 * 2 * pi) / 4, (-1) ** number * sin((number // 2) ** 2) * 0.7
            swing = daily + jitter  # It adds up to nothing over a day.
            yield (
                55 + 12 * weather,
                (RIVER_LATELY if slot > metered_to - lately * 12 else earlier) * (1 + swing),
            )
        else:
            sun = max(0, sin((hour - 6) / 12 * pi))
            yield sun * (68 + 12 * weather), sun * 34 * chance**2


def _rows(world: World, unit: str, slots: range, metered_to: int) -> Iterator[list[str]]:
    """The forecast runs on past the metering, as it does in life."""
    megawatts = UNITS[unit][3] / 100
    for slot, (output, error) in zip(slots, _errors(world, unit, slots, metered_to), strict=True):
        too_high = error > output or (world.random.random() < 0.6 and output + error <= 100)
        forecast = output + error if too_high else output - error
        level, metered = f"{forecast * megawatts:.3f}", f"{output * megawatts * slots.step / 12:.4f}"
        held_back = unit == PASSING and slot // PER_DAY % 37 == 0 and 132 < slot % PER_DAY <= 168
        target = f"{forecast * megawatts * 0.8:.3f}" if held_back else ""
        yield [unit, stamp(end_time(slot)), level, level, metered if slot <= metered_to else "", target]


def _load_year(world: World, year: int, metered_to: date, forecast_to: date) -> None:
    slots = range(first_slot(year_days(year)[0]) + 11, last_slot(forecast_to) + 1, 12)
    units = (PASSING, FAILING, AT_RISK)
    rows = [row for unit in units for row in _rows(world, unit, slots, last_slot(metered_to))]
    world.load(f"forecasts-{year}", COLUMNS, rows)


def _ago(world: World, day: date) -> int:
    return (world.today - day).days


def _issue(world: World, report: Report) -> None:
    issuing.fill(report.pk)
    issuing.issue(world.staff, report.pk)


def _events(world: World, owner: User, metered_to: date) -> None:
    """One accepted, one awaiting staff's decision, and one whose report is due tomorrow."""
    for unit, reason, ago, hours, text in [
        (FAILING, "e", _ago(world, metered_to) + 12, 40, "A made-up typhoon passed over the site."),
        (
            PASSING,
            "d",
            _ago(world, metered_to) + 2,
            7,
            "A made-up inverter fault took a third of the array out.",
        ),
        (AT_RISK, "d", 0, 30, "Made-up debris has blocked one intake."),
    ]:
        start = datetime.combine(world.day(ago), time(9 if ago else 0), MANILA)
        with world.at(ago, 10 if ago else 0):
            event = events.give_notice(owner, unit, reason, start, start + timedelta(hours=hours), text)
        if ago:
            with world.at(ago - 1):
                log = SimpleUploadedFile("made-up-log.csv", b"time,note\n09:00,Made-up alarm\n")
                events.send_report(owner, event.pk, f"{text} The control room's log is attached.", [log])
        if reason == "e":
            with world.at(ago - 3):
                events.accept(world.staff, event.pk)


def seed(world: World) -> None:
    year = year_of(world.day(YOUNGEST))
    (first_day, last_day), before = year_days(year), year_days(year - 1)
    metered_to = min(world.day(METERING_LAG), last_day - timedelta(days=LEFT_TO_METER))
    world.load(
        "renewables", "unit,participant,region,technology,capacity_mw", [[u, *d] for u, d in UNITS.items()]
    )
    _load_year(world, year - 1, before[1], before[1])
    with world.at(_ago(world, first_day) + 10):
        transitions.add(world.admin, *before, "A made-up circular")
        proposed = fleet.standards(year, current.rulebook())
        _issue(world, issuing.prepare_transition(world.staff, Transition.objects.get(), proposed))
    with world.at(_ago(world, first_day) - 20):
        _issue(world, issuing.prepare_annual(world.staff, year - 1))
    _load_year(world, year, metered_to, min(world.day(1), last_day))
    week = range(last_slot(metered_to) - 7 * PER_DAY + 1, last_slot(metered_to) + 1)
    world.load("forecasts-five-minute", COLUMNS, list(_rows(world, THIN, week, week[-1])))
    noon = datetime.combine(metered_to - timedelta(days=5), time(12))
    restriction = [
        [PASSING, "LOWER LOAD", stamp(noon), 60, 40, "VRE OUTPUT RESTRICTION", "Made up"],
        [
            PASSING,
            "FOLLOW RTD",
            stamp(noon.replace(hour=15)),
            40,
            50,
            "LIFTED VRE Output Restriction",
            "Made up",
        ],
    ]
    world.load("restrictions", HEADERS["instructions"], restriction)
    _events(
        world,
        User.objects.filter(role=Role.PARTICIPANT, organisation__code="DEMO_POWER").earliest("pk"),
        metered_to,
    )
    _issue(world, issuing.prepare_monthly(world.staff, shift_period(period_of(metered_to), -1)))
    results.fresh(year)

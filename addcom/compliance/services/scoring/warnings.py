"""Telling a generator, and staff, while the year can still be saved and when it no longer can."""

from collections.abc import Iterable
from decimal import ROUND_DOWN, Decimal

from django.urls import reverse

from addcom.accounts import notices
from addcom.compliance.rules.accuracy import meets, percent
from addcom.compliance.rules.score import Score
from addcom.core import clock
from addcom.core.words import counted
from addcom.market.rules.intervals import period_of


def bearable(score: Score) -> Decimal | None:
    """The bearable mean error as it is shown. Rounded down, so that keeping to it passes."""
    room = score.headroom.mean_error if score.headroom else None
    return None if room is None else room.quantize(Decimal("0.01"), ROUND_DOWN)


def margin(score: Score) -> str:
    """Say what the rest of the year may hold. The mean is left out where it is Perc95 that decides."""
    assert score.headroom is not None and score.mape is not None
    room, limits, mean = score.headroom, score.standard, bearable(score)
    large = f"at most {counted(room.large_errors, 'error')} of {limits.perc95}% or more"
    if mean is None or mean >= limits.perc95 or (score.result == "fail" and meets(score.mape, limits.mape)):
        return large
    return f"a mean error of at most {mean}%, and {large}"


def advice(score: Score) -> str:
    assert score.headroom is not None and score.mape is not None and score.perc95 is not None
    room, limits = score.headroom, score.standard
    stands = (
        f"Its MAPE is {percent(score.mape)} against a standard of under {limits.mape}%, and its Perc95 "
        f"{percent(score.perc95)} against under {limits.perc95}%."
    )
    if room.outlook == "lost":
        return (
            f"{stands} It would fail even with no error in the {room.remaining:,} intervals that remain. "
            "Only an exclusion, or corrected or missing data, can change that."
        )
    return f"{stands} To pass, the {room.remaining:,} intervals that remain need {margin(score)}."


def send(year: int, scores: Iterable[Score]) -> None:
    """A unit at risk is warned once in a billing period, and a lost one once."""
    for score in scores:
        if not score.headroom or score.headroom.outlook == "on_course":
            continue
        if score.headroom.outlook == "lost":
            key, title = "lost", f"{score.unit} can no longer meet the forecast standards for {year}"
        else:
            key = period_of(clock.today())
            title = f"{score.unit} is heading to fail the forecast standards for {year}"
        owners = notices.users_of_code(score.participant)
        users, url = [*owners, *notices.staff()], reverse("accuracy_unit", args=[year, score.unit])
        notices.notify(users, f"accuracy:{year}:{score.unit}:{key}", title, advice(score), url)

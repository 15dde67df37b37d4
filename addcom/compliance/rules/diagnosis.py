"""Saying by how much a unit misses its standard, and where. None of this is in the manual."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from addcom.compliance.rules.accuracy import COMPARED_PLACES, meets, percent
from addcom.compliance.rules.score import Score, allowance
from addcom.core.numbers import round_half_up
from addcom.core.words import counted, listed

WORST_NAMED = 3
SLIGHT_BIAS = Decimal("0.5")  # Per cent of capacity.


@dataclass(frozen=True)
class Slice:
    """The scored intervals of one billing period, or of one hour of the day."""

    number: int  # The month, from 1, or the hour in which its intervals start, from 0.
    label: str
    scored: int
    mape: Decimal
    perc95: Decimal
    bias: Decimal
    large: int  # The errors that are at or above the Perc95 standard.


def margin(figure: Decimal, limit: Decimal) -> str:
    """How far a figure is from its limit, in percentage points. Rounding never hides the side it is on."""
    if round_half_up(figure, COMPARED_PLACES) == limit:
        return f"exactly {limit}%, which fails"
    points = round_half_up(abs(figure - limit), 2)
    distance = f"{points:,} points" if points else "just"
    return f"{distance} {'under' if meets(figure, limit) else 'over'} {limit}%"


def signed(bias: Decimal) -> str:
    rounded = round_half_up(bias, 2)
    if not rounded:
        return "0.00%"
    return f"{'+' if rounded > 0 else '−'}{abs(rounded):,}%"


def leaning(bias: Decimal) -> str:
    if abs(bias) < SLIGHT_BIAS:
        return "leans neither way"
    return "projects too much" if bias > 0 else "projects too little"


def fails_on_perc95_alone(score: Score) -> bool:
    """Then its large errors are what to look for, and not its mean."""
    return score.result == "fail" and score.mape is not None and meets(score.mape, score.standard.mape)


def _worst(slices: Sequence[Slice], by_perc95: bool) -> str:
    """Empty if they are all alike, since none is then the worst."""
    figures = {found.label: found.perc95 if by_perc95 else found.mape for found in slices}
    least = percent(min(figures.values()))
    ranked = sorted(figures, key=figures.__getitem__, reverse=True)
    worst = [label for label in ranked[:WORST_NAMED] if percent(figures[label]) != least]
    return listed(f"{label} ({percent(figures[label])})" for label in worst)


def _bias(bias: Decimal, hours: Sequence[Slice]) -> str:
    if abs(bias) < SLIGHT_BIAS:
        overall = f"Over all hours the forecast leans neither way ({signed(bias)} of capacity)."
    else:
        overall = f"On average the forecast {leaning(bias)}, by {percent(abs(bias))} of capacity."
    most = max(hours, key=lambda hour: abs(hour.bias))
    if abs(most.bias - bias) < SLIGHT_BIAS:
        return overall
    return f"{overall} At {most.label} it {leaning(most.bias)}, by {percent(abs(most.bias))}."


def findings(score: Score, months: Sequence[Slice], hours: Sequence[Slice]) -> list[str]:
    """Sentences on a unit with scored intervals. They follow the figure that fails, or else the MAPE."""
    if score.mape is None or score.perc95 is None or not months:
        return []
    limits = score.standard
    found = []
    if not meets(score.mape, limits.mape):
        found.append(f"MAPE is {percent(score.mape)}: {margin(score.mape, limits.mape)}.")
    if not meets(score.perc95, limits.perc95):
        large = counted(sum(month.large for month in months), "interval")
        found.append(
            f"Perc95 is {percent(score.perc95)}: {margin(score.perc95, limits.perc95)}. The error was "
            f"{limits.perc95}% or more in {large} of {score.scored:,}, where the standard allows about "
            f"{allowance(score.scored):,}."
        )
    by_perc95 = fails_on_perc95_alone(score)
    figure = "Perc95" if by_perc95 else "MAPE"
    if worst_months := _worst(months, by_perc95):
        failing = sum(limits.result(month.mape, month.perc95) == "fail" for month in months)
        found.append(
            f"By month, {figure} is worst in {worst_months}. Taken alone, {failing or 'none'} of the "
            f"{len(months)} months would fail."
        )
    if worst_hours := _worst(hours, by_perc95):
        found.append(f"By hour of the day, {figure} is worst at {worst_hours}.")
    if score.bias is not None:
        found.append(_bias(score.bias, hours))
    return found

"""The quantity that is paid for, interval by interval (BSM 10.3)."""

from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Context, Decimal
from typing import NamedTuple

from addcom.market.rules.rulebook import Rulebook

# Call `assess` under this context. Inputs have at most 9 decimals, so sums and products are exact,
# and the one quotient carries far more digits than could ever sway its rounding.
EXACT = Context(prec=80, rounding=ROUND_HALF_UP)
MILLIONTH, ZERO, ONE = Decimal("0.000001"), Decimal(0), Decimal(1)
TWO_LEVELS_A_TWELFTH = Decimal(24)
# BSM 10.3.3: the two levels, in MW, whose mean is the schedule. A must-run unit has no schedule.
LEVELS = {"AP": ("dt_before", "dt"), "MOT": ("il", "di"), "PSM": ("il", "dt"), "MRU": ()}
FORMULAS = {
    "AP": "(DT before + DT) / 2 / 12",
    "MOT": "(IL + DI) / 2 / 12",
    "PSM": "(IL + DT) / 2 / 12",
    "MRU": "none: the metered energy counts",
}
NOT_ADJUSTED = "Not adjusted: the scheduling points' snapshots add up to 0."
INPUT_NAMES = {
    "gesq": "GESQ",
    "il": "IL",
    "di": "DI",
    "dt": "DT",
    "dt_before": "DT of the interval before",
    "snapshot": "snapshot",
    "price": "price",
}


@dataclass(frozen=True)
class Terms:
    formula: str
    deviation_mwh: Decimal
    deviation_percent: Decimal


class Inputs(NamedTuple):
    """None is a missing value. No BCQ or ASIE means 0. `nodes` and `scheduling` are Σ snapshots."""

    gesq: Decimal | None = None
    il: Decimal | None = None
    di: Decimal | None = None
    dt: Decimal | None = None
    dt_before: Decimal | None = None
    bcq: Decimal | None = None
    asie: Decimal | None = None
    price: Decimal | None = None
    nodes: Decimal | None = None
    scheduling: Decimal | None = None


class Assessment(NamedTuple):
    sg: Decimal | None
    allowed: Decimal | None
    basis: str  # "GESQ" or "SG": the branch of 10.3.2 that was taken.
    acq: Decimal | None
    missing: str  # Names, joined by "; ".
    note: str


def terms_for(condition: str, on: date, book: Rulebook) -> Terms:
    formula = condition
    if condition == "SEC":
        measure = book.measure("formula_SEC", on)
        formula = str(measure.terms["formula_SEC"]) if measure else "PSM"
    return Terms(formula, book.value("deviation_mwh", on), book.value("deviation_percent", on))


def scheduled(given: Inputs, formula: str, remote: bool) -> tuple[Decimal, Decimal, str] | list[str]:
    """BSM 10.3.3 and 10.3.4. SG as (numerator, positive denominator, note), or the inputs it lacks."""
    one, other = LEVELS[formula]
    start, end = getattr(given, one), getattr(given, other)
    no_snapshot = remote and (given.nodes is None or given.scheduling is None)
    if start is None or end is None or no_snapshot:
        lacking = ((one, start is None), (other, end is None), ("snapshot", no_snapshot))
        return [name for name, absent in lacking if absent]
    if not remote:
        return start + end, TWO_LEVELS_A_TWELFTH, ""
    if not given.scheduling:
        return start + end, TWO_LEVELS_A_TWELFTH, NOT_ADJUSTED
    sign = ONE.copy_sign(given.scheduling)
    return (start + end) * given.nodes * sign, TWO_LEVELS_A_TWELFTH * given.scheduling * sign, ""


def assess(given: Inputs, terms: Terms, remote: bool = False) -> Assessment:
    """BSM 10.3.2. `remote` says that the unit's scheduling point is not its trading node."""
    missing = ["gesq"] if given.gesq is None else []
    sg = allowed = acq = None
    basis, energy, note = "GESQ", given.gesq, ""
    if LEVELS[terms.formula]:
        schedule = scheduled(given, terms.formula, remote)
        if isinstance(schedule, list):
            missing += schedule
        else:
            over, under, note = schedule
            margin = max(terms.deviation_mwh * under, terms.deviation_percent * over / 100)
            exact = over / under
            sg, allowed = exact.quantize(MILLIONTH), (margin / under).quantize(MILLIONTH)
            if energy is not None and energy * under > over + margin:
                basis, energy = "SG", exact
    if missing or energy is None:
        basis = ""
    else:
        acq = max(ZERO, energy - (given.bcq or ZERO) - (given.asie or ZERO)).quantize(MILLIONTH)
    if given.price is None:
        missing.append("price")
    return Assessment(sg, allowed, basis, acq, "; ".join([INPUT_NAMES[name] for name in missing]), note)

"""Converts each unit of measure to the one that Addcom stores."""

from fractions import Fraction

from addcom.market.store.tables import NUMBER

ENERGY = ("gesq_mwh", "asie_mwh", "bcq_mwh", "mq_mwh")
POWER = ("il_mw", "dt_mw", "di_mw", "po_mw", "sq_mw", "capacity_mw", "sched_mw", "instruction_mw")
PRICES = ("price", "cleared_price")
NEGATED = "negated"  # No unit of measure, but undone like one: sales that were written as negatives.
FACTORS = {
    "MWh": Fraction(1),
    "kWh": Fraction(1, 1000),
    "GWh": Fraction(1000),
    "MW": Fraction(1),
    "kW": Fraction(1, 1000),
    "per MWh": Fraction(1),
    "per kWh": Fraction(1000),
    NEGATED: Fraction(-1),
}
BILLION = 10**9


def allowed(column: str) -> tuple[str, ...]:
    """List what a column may be given in. The first is what it is stored in."""
    if column in ENERGY:
        return ("MWh", "kWh", "GWh", "MW", "kW")
    if column in POWER:
        return ("MW", "kW")
    return ("per MWh", "per kWh") if column in PRICES else ()


def in_billionths(value: str) -> str:
    """Return SQL for a stored number as a whole number: DuckDB divides decimals in floating point."""
    return f"({value}::DECIMAL(38, 9) * {BILLION})::HUGEINT"


def from_billionths(whole: str) -> str:
    return f"(({whole})::DECIMAL(28, 0) * 0.000000001)::{NUMBER}"


def converted(column: str, measures: list[str]) -> str:
    """Return SQL for the column in its stored measure, rounded half up. Power lasts the row's `minutes`."""
    factor, time = Fraction(1), "1"
    for measure in measures:
        factor *= FACTORS[measure]
        if column in ENERGY and measure in ("MW", "kW"):
            factor, time = factor / 60, "minutes"
    exact = f"{in_billionths(column)} * {time} * {factor.numerator}"
    return from_billionths(
        f"sign({exact}) * ((2 * abs({exact}) + {factor.denominator}) // {2 * factor.denominator})"
    )

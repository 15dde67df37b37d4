"""The most that a unit can make. The limit is wide: it catches a wrong unit of measure, not a good day."""

OVERLOAD, MARGIN_MW = 1.5, 1


def impossible_forecast(capacity: str = "capacity_mw", hours: str = "hours") -> str:
    """SQL, never NULL, for a forecast row that a unit of this capacity cannot have made."""
    most = f"({capacity} * {OVERLOAD} + {MARGIN_MW})"
    power = " OR ".join(f"abs({name}) > {most}" for name in ("il_mw", "po_mw", "dt_mw"))
    return f"coalesce({power} OR abs(mq_mwh) > {most} * {hours}, false)"

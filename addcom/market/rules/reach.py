"""The most that a unit can make. The limit is wide: it catches a wrong unit of measure, not a good day."""

OVERLOAD, MARGIN_MW = 1.5, 1

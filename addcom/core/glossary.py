"""The market's terms, explained where they stand: by `{% term %}` on a page, by `spelled` in plain text."""

TERMS = {
    "ACQ": "Additional compensation quantity: the energy that a claim is paid on, in MWh.",
    "AP": "Administered prices: the market was suspended, or under intervention.",
    "ASIE": "Ancillary services incidental energy: already paid for as a reserve service.",
    "BCQ": "Bilateral contract quantity: energy already sold under contract.",
    "BSM": "The WESM Manual on Billing and Settlement, as amended on 26 April 2021.",
    "DI": "Dispatch instruction: the level that the System Operator told the unit to run at, in MW.",
    "DT": "Dispatch target: the level that the unit was to reach by the interval's end, in MW.",
    "FASMD": "The WESM manual on forecast accuracy standards for must-dispatch units, Issue 1.0.",
    "FPE": "Forecast percentage error: the gap between projected and metered energy, as a share of capacity.",
    "GESQ": "Gross energy settlement quantity: the metered energy, in MWh.",
    "IL": "Initial loading: the unit's output at the start of the interval, in MW.",
    "MAPE": "Mean absolute percentage error: the mean of a unit's forecast errors.",
    "MOT": "Merit order table: the System Operator raised the unit out of turn.",
    "MQ": "Metered quantity: the energy that the unit delivered, in MWh.",
    "MRU": "Must-run unit: the System Operator ran the unit to keep the grid secure.",
    "PO": "Projected output: the level that the generator forecast, in MW.",
    "PQ": "Projected quantity: the energy that the forecast implies, in MWh.",
    "PSM": "Price substitution: the unit was constrained on while congestion prices were replaced.",
    "Perc95": "The error that 95% of a unit's intervals stay within.",
    "SEC": "Secondary price cap: prices were held down by a price mitigation measure.",
    "SG": "Scheduled generation: the energy that the unit was told to make, in MWh.",
    "WESM": "The Philippine Wholesale Electricity Spot Market.",
    "house reading": "How Addcom reads a point that the manual leaves open. The Rules page lists each one.",
}

# What people call a term when they do not use its letters.
IN_WORDS = {
    "ACQ": "claimed quantity",
    "AP": "administered prices",
    "ASIE": "reserve energy",
    "BCQ": "contracted energy",
    "DI": "dispatch instruction",
    "DT": "dispatch target",
    "FPE": "forecast error",
    "GESQ": "metered energy",
    "IL": "initial loading",
    "MAPE": "mean forecast error",
    "MOT": "merit order table",
    "MQ": "metered quantity",
    "MRU": "must-run unit",
    "PO": "projected output",
    "PQ": "projected quantity",
    "PSM": "price substitution",
    "SEC": "secondary price cap",
    "SG": "scheduled generation",
}


def spelled(name: str) -> str:
    """GESQ becomes "metered energy (GESQ)". A name without other words stays as it is."""
    return f"{IN_WORDS[name]} ({name})" if name in IN_WORDS else name

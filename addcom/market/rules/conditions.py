"""The five conditions, in the order of their hierarchy (BSM 10.1.2; MRU above MOT is a house reading)."""

NAMES = {
    "AP": "Market suspension or intervention",
    "SEC": "Secondary price cap",
    "PSM": "Price substitution",
    "MRU": "Must-run unit",
    "MOT": "Constrained on from the merit order table",
}
CONDITIONS = tuple(NAMES)
CATEGORY = {"AP": "a", "SEC": "d", "PSM": "c", "MRU": "b", "MOT": "b"}
EVENT_CONDITIONS = ("AP", "SEC")

REGIONS = ("LUZON", "VISAYAS", "MINDANAO")
MUST_DISPATCH = ("solar", "wind", "run-of-river")
TECHNOLOGIES = ("oil", "coal", "gas", "lng", "hydro", "geothermal", "biomass", "battery", *MUST_DISPATCH)

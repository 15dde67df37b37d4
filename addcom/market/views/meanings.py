"""What each column of Addcom's own layouts holds, and what a sheet's column can be said to be."""

from addcom.core.glossary import TERMS
from addcom.market.ingest import measures
from addcom.market.ingest.headings import Meaning

MEANINGS = {
    "unit": "The unit's resource name, as the operator's files write it.",
    "participant": "The code of the trading participant that owns the unit.",
    "region": "The grid.",
    "technology": "What the unit runs on.",
    "capacity_mw": "Installed capacity, in MW.",
    "system": "The generating system, where several units are scheduled together.",
    "effective_from": "The first trading day on which the row holds.",
    "interval_end": "The end of the interval, in Manila time.",
    "gesq_mwh": TERMS["GESQ"],
    "il_mw": TERMS["IL"],
    "dt_mw": TERMS["DT"],
    "di_mw": TERMS["DI"],
    "asie_mwh": TERMS["ASIE"],
    "bcq_mwh": TERMS["BCQ"],
    "po_mw": TERMS["PO"],
    "mq_mwh": TERMS["MQ"],
    "price": "What the market paid, in pesos per MWh. It overrides the operator's files.",
    "buyer": "The code of the contract's buyer.",
    "point": "Where the snapshot was taken.",
    "side": "Whether that is a market trading node or a scheduling point.",
    "sq_mw": "The snapshot quantity, in MW.",
    "customer": "The customer's code.",
    "direct_member": "The Direct WESM Member that is billed for the customer.",
    "from_date": "The first trading day with that member.",
    "condition": "Administered prices, or the secondary price cap.",
    "first_interval": "The end of the event's first interval.",
    "last_interval": "The end of its last interval.",
    "reference": "The notice or advisory that gives these times.",
    "reason": "A restriction (b), an outage (d) or a natural calamity (e).",
    "start": "When it began, in Manila time.",
    "end": "When it ended.",
}

QUANTITIES = {
    "gesq_mwh": "Metered energy or consumption (GESQ)",
    "bcq_mwh": "Contract quantity (BCQ)",
    "il_mw": "Initial loading (IL)",
    "dt_mw": "Dispatch target (DT)",
    "di_mw": "Dispatch instruction (DI)",
    "asie_mwh": "Incidental energy (ASIE)",
    "price": "Price",
    "po_mw": "Projected output (PO)",
    "mq_mwh": "Metering of a forecast (MQ)",
    "sq_mw": "Snapshot quantity",
}


def _in_each_measure(labels: dict[str, str]) -> list[tuple[str, str]]:
    return [
        (Meaning(name, measure).choice, f"{label}, {measure.replace('per', 'pesos per')}")
        for name, label in labels.items()
        for measure in measures.allowed(name)
    ]


QUANTITY_CHOICES = _in_each_measure(QUANTITIES)
COLUMN_CHOICES = [
    ("", "Do not read it"),
    (
        "Who",
        [
            ("unit", "Unit (the seller)"),
            ("buyer", "Buyer"),
            ("customer", "Customer"),
            ("region", "Region"),
            ("contract", "Contract number (a buyer's contracts are added up)"),
        ],
    ),
    (
        "When",
        [
            ("interval_end", "Date and time at the interval's end"),
            ("date", "Date"),
            ("time", "Time at the interval's end"),
            ("hour", "Hour, 1 to 24"),
            ("interval", "Number of the interval, 1 to 12 or 1 to 288"),
            ("interval_start", "Start of the interval"),
            ("half", "AM or PM"),
            ("zone", "Time zone"),
            ("duration", "Minutes that the row covers"),
        ],
    ),
    ("How much", QUANTITY_CHOICES),
    (
        "Numbers of a quantity that is named elsewhere",
        [
            ("each:unit", "Of the unit in the heading"),
            ("each:buyer", "Of the buyer in the heading"),
            ("each:customer", "Of the customer in the heading"),
            ("value", "Of the quantity that another column names"),
            ("quantity", "The name of the row's quantity"),
            ("measure", "The row's unit of measure"),
        ],
    ),
    (
        "Units and members",
        [
            ("participant", "Owner"),
            ("technology", "Technology"),
            *_in_each_measure({"capacity_mw": "Capacity"}),
            ("system", "Generating system"),
            ("effective_from", "Effective from"),
            ("direct_member", "Direct WESM Member"),
            ("from_date", "Member from"),
        ],
    ),
    (
        "Snapshots, events and exclusions",
        [
            ("point", "Snapshot's point"),
            ("side", "Snapshot's side"),
            ("condition", "Event's condition"),
            ("first_interval", "Event's first interval"),
            ("last_interval", "Event's last interval"),
            ("reference", "Event's reference"),
            ("reason", "Exclusion's reason"),
            ("start", "Exclusion's start"),
            ("end", "Exclusion's end"),
        ],
    ),
]

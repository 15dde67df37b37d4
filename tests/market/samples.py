"""A small made-up table of every layout, with the rows that it must store."""

from datetime import date, datetime
from decimal import Decimal

from addcom.market.rules.intervals import slot_of

NOON, MIDNIGHT = datetime(2026, 6, 13, 12, 5), datetime(2026, 6, 26)
ONE, TWO, DAY = slot_of(NOON), slot_of(MIDNIGHT), date(2026, 6, 25)
BIG, SMALL = Decimal("1234.5"), Decimal("-0.125")
NAME = "PEÑA_1"

SAMPLES = {
    "capacity": (
        "TRADING_DAY_ID TP_NAME RESOURCE_NAME MAXIMUM_CAPACITY",
        [[DAY, "OWNER", "OTHER", BIG]],
        [("OTHER", DAY, "OWNER", None, None, BIG, None)],
    ),
    "prices": (
        "TIME_INTERVAL REGION_NAME RESOURCE_NAME PRICING_FLAG LMP SCHED_MW",
        [[NOON, "LUZON", NAME, "OK", BIG, SMALL], [MIDNIGHT, "LUZON", NAME, "AP", SMALL, None]],
        [(NAME, ONE, "LUZON", "OK", BIG, SMALL), (NAME, TWO, "LUZON", "AP", SMALL, None)],
    ),
    "constrained_on": (
        "TIME_INTERVAL REGION_NAME RESOURCE_NAME RESOURCE_TYPE CLEARED_PRICE",
        [[MIDNIGHT, "VISAYAS", NAME, "G", BIG]],
        [(NAME, TWO, "VISAYAS", BIG)],
    ),
    "dispatch": (
        "TIME_INTERVAL REGION RESOURCE_NAME SO_MW_INSTRUCTION CATEGORY MO_REMARKS",
        [
            [NOON, "CVIS", NAME, BIG, "SYSTEM VOLTAGE", "SO INSTRUCTION"],
            [MIDNIGHT, "CMIN", NAME, SMALL, "MOT RAISE", "DISCREPANCY REPORTED BY TP"],
        ],
        [(NAME, ONE, "MRU", False, "VISAYAS", BIG), (NAME, TWO, "MOT", True, "MINDANAO", SMALL)],
    ),
    "instructions": (
        "UNIT INSTRUCTION INSTRUCTION_TIME MW_FROM MW_TO CATEGORY REMARKS",
        [[NAME, "RAISE LOAD", NOON, SMALL, BIG, "RTD", 'A "quote", a comma; more']],
        [(NAME, ONE + 1, NOON, "RAISE LOAD", SMALL, BIG, "RTD", 'A "quote", a comma; more')],
    ),
    "units": (
        "unit participant region technology capacity_mw system effective_from",
        [[NAME, "OWNER", "CLUZ", "run-of-river", BIG, None, DAY]],
        [(NAME, DAY, "OWNER", "LUZON", "run-of-river", BIG, None)],
    ),
    "generation": (
        "unit interval_end gesq_mwh price",
        [[NAME, NOON, SMALL, BIG], [NAME, MIDNIGHT, None, SMALL]],
        [(NAME, ONE, SMALL, None, None, None, None, BIG), (NAME, TWO, None, None, None, None, None, SMALL)],
    ),
    "contracts": ("unit buyer interval_end bcq_mwh", [[NAME, "B", MIDNIGHT, BIG]], [(NAME, TWO, "B", BIG)]),
    "snapshots": (
        "system point side interval_end sq_mw",
        [[NAME, "N1", "scheduling", MIDNIGHT, BIG]],
        [(NAME, TWO, "N1", "scheduling", BIG)],
    ),
    "consumption": (
        "customer region interval_end gesq_mwh",
        [[NAME, "LUZON", NOON, BIG], [NAME, "LUZON", MIDNIGHT, SMALL]],
        [(NAME, ONE, "LUZON", BIG), (NAME, TWO, "LUZON", SMALL)],
    ),
    "memberships": ("customer direct_member from_date", [[NAME, "M", DAY]], [(NAME, DAY, "M")]),
    "events": (
        "condition region first_interval last_interval",
        [["SEC", "LUZON", NOON, MIDNIGHT]],
        [("SEC", "LUZON", ONE, TWO, None)],
    ),
    "forecasts": (
        "unit interval_end il_mw po_mw mq_mwh",
        [[NAME, datetime(2026, 6, 25, 23), BIG, None, SMALL], [NAME, MIDNIGHT, SMALL, BIG, None]],
        [(NAME, TWO - 12, 60, BIG, None, SMALL, None), (NAME, TWO, 60, SMALL, BIG, None, None)],
    ),
    "exclusions": ("unit reason start end", [[NAME, "d", NOON, MIDNIGHT]], [(NAME, "d", NOON, MIDNIGHT)]),
}

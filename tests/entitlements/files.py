"""Small made-up files in the operator's layouts, and short ways to read the pages."""

from addcom.claims.models import Entitlement
from addcom.market.rules.intervals import describe, end_time, parse_slot
from tests.support.data import load_csv

UNITS = """unit,participant,region,technology,capacity_mw
OIL_1,ALPHA,VISAYAS,oil,120
COAL_1,ALPHA,VISAYAS,coal,600
NEW_1,ALPHA,VISAYAS,,60
FAR_1,BRAVO,LUZON,oil,90
"""


def times(first, last):
    return [end_time(slot) for slot in range(parse_slot(first), parse_slot(last) + 1)]


def price_rows(unit, first, last, flag="OK", price=5000, mw=60, region="VISAYAS"):
    return [f"{end:%m/%d/%Y %H:%M},{region},{unit},{flag},{price},{mw}" for end in times(first, last)]


def load_prices(*rows):
    header = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW"
    return load_csv("\n".join([header, *rows]))


def load_intervention():
    """From 10:05 to 11:00 on 25 June, OIL_1 makes 60 MWh at 5,000. It can file until 15 July."""
    administered = price_rows("OIL_1", "2026-06-25 10:05", "2026-06-25 11:00", "AP")
    return load_prices(*administered, *price_rows("OIL_1", "2026-06-25 11:05", "2026-06-25 11:05"))


def load_mot(unit, first, last, mw=60):
    header = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS"
    rows = [f"{end:%m/%d/%Y %H:%M},CVIS,{unit},{mw},MOT RAISE,SO INSTRUCTION" for end in times(first, last)]
    return load_csv("\n".join([header, *rows]))


def load_event(condition, first, last):
    return load_csv(f"condition,region,first_interval,last_interval\n{condition},VISAYAS,{first},{last}\n")


def announce(first, last=None):
    """The advisories of an intervention in Visayas. Each is sent in the interval that it names."""
    start = end_time(parse_slot(first))
    lines = [
        "RUN_TIME,ADV_ID,ADV_TEXT_MESSAGE",
        f"{start},V1,Market Intervention for Visayas starting interval {start:%H%M}H",
    ]
    if last:
        after = end_time(parse_slot(last) + 1)
        lifted = "Market Intervention for the Visayas Grid has been lifted."
        lines.append(f"{after},V2,{lifted} Market operations resumed starting interval {after:%H%M}H.")
    return load_csv("\n".join(lines))


def spans_of(row):
    return [describe(*run) for run in row.unclaimed]


def possible_rows():
    return Entitlement.with_possible.exclude(doubt="").order_by("unit", "day")


def listed(response):
    return [row.record for row in response.context["table"].rows]


def load_constrained_on(unit, first, last):
    header = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,RESOURCE_TYPE,CLEARED_PRICE"
    rows = [f"{end:%m/%d/%Y %H:%M},VISAYAS,{unit},G,5000" for end in times(first, last)]
    return load_csv("\n".join([header, *rows]))

"""Small made-up files in the operator's layouts, and short ways to read the pages."""

from addcom.claims.models import Entitlement
from addcom.market.rules.intervals import describe, end_time, parse_slot
from tests.support.data import load_csv


def times(first, last):
    return [end_time(slot) for slot in range(parse_slot(first), parse_slot(last) + 1)]


def price_rows(unit, first, last, flag="OK", price=5000, mw=60, region="VISAYAS"):
    return [f"{end:%m/%d/%Y %H:%M},{region},{unit},{flag},{price},{mw}" for end in times(first, last)]


def load_prices(*rows):
    header = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,PRICING_FLAG,LMP,SCHED_MW"
    return load_csv("\n".join([header, *rows]))


def load_mot(unit, first, last, mw=60):
    header = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS"
    rows = [f"{end:%m/%d/%Y %H:%M},CVIS,{unit},{mw},MOT RAISE,SO INSTRUCTION" for end in times(first, last)]
    return load_csv("\n".join([header, *rows]))


def load_event(condition, first, last):
    return load_csv(f"condition,region,first_interval,last_interval\n{condition},VISAYAS,{first},{last}\n")


def advise(sent, text):
    return load_csv(f"RUN_TIME,ADV_ID,ADV_TEXT_MESSAGE\n{sent},V{parse_slot(sent)},{text}\n")


def announce(first, last=None):
    """An intervention in Visayas. Each message is sent in the interval that it names."""
    start = end_time(parse_slot(first))
    advise(first, f"Market Intervention for Visayas starting interval {start:%H%M}H")
    if last:
        after = end_time(parse_slot(last) + 1)
        lifted = "Market Intervention for the Visayas Grid has been lifted."
        advise(str(after), f"{lifted} Market operations resumed starting interval {after:%H%M}H.")


def spans_of(row):
    return [describe(*run) for run in row.unclaimed]


def possible_rows():
    return Entitlement.with_possible.exclude(doubt="").order_by("unit", "day")


def listed(response):
    return [row.record for row in response.context["table"].rows]

"""Two workers with no disk in common share a flood of calculations."""

import pytest

from tests.support.processes import eventually

AT, CLAIMS = "2026-05-20 10:00", 16
COUNT_THE_RIGHT = """
from addcom.claims.models import Claim
print(sum(claim.quantity_mwh == 8 for claim in Claim.objects.all()))
"""
FILE = f"""
from addcom.accounts.users import add_user
from addcom.claims.services.filing import hierarchy, new_claims
from addcom.core import jobs
from addcom.market.ingest.loading import load_rows
from addcom.market.rules.intervals import parse_slot

units, slot = [f"U{{n}}" for n in range({CLAIMS})], parse_slot("{AT}")
listed = ["TIME_INTERVAL", "REGION", "RESOURCE_NAME", "SO_MW_INSTRUCTION", "CATEGORY", "MO_REMARKS"]
with jobs.inline():
    load_rows("units", ["unit", "participant", "region"], [[u, "ALPHA", "LUZON"] for u in units])
    load_rows("meter", ["unit", "interval_end", "gesq_mwh", "price"], [[u, "{AT}", 8, 5000] for u in units])
    load_rows("list", listed, [["{AT}", "CLUZ", u, 100, "SYSTEM VOLTAGE", ""] for u in units])
clerk = add_user("clerk", "participant", "ALPHA")
with jobs.inline(leave=["calculate", "paper"]):
    for unit in units:
        new_claims.file(clerk, [hierarchy.ClaimedRun(unit, slot, slot, "MRU")])
"""


@pytest.mark.s3
@pytest.mark.redis
@pytest.mark.postgresql
def test_a_second_worker_with_a_home_of_its_own_shares_the_claims(site):
    site.start_s3()
    site.start_redis()
    site.env["ADDCOM_SECRET_KEY"] = "made up " * 8
    site.travel("2026-05-22 09:00")
    site.python(FILE)
    homes = [str(site.folder / name) for name in ("first", "second")]
    workers = [site.start("worker", env={**site.env, "ADDCOM_HOME": home}) for home in homes]
    eventually(lambda: len(list(site.folder.glob("*/run/worker@*"))) == 2)

    site.start("beat")  # It finds that the jobs have no message.

    eventually(lambda: site.count("claims_calculation") == CLAIMS)
    eventually(lambda: all('"kind": "calculate"' in worker.output.read_text() for worker in workers), 10)
    assert site.python(COUNT_THE_RIGHT) == str(CLAIMS)

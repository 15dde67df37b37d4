"""Two workers with no disk in common share a flood of calculations."""

import pytest

from tests.support.processes import eventually

AT, CLAIMS = "2026-05-20 10:00", 16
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
# Batches of eight. Each worker holds its batch until the other has one too, so the two must work at once.
WORK = """
import os, time
from pathlib import Path
from addcom.claims.services.calculation import batches
from addcom.claims.services.calculation import calculate
from addcom.core import jobs

batches.MOST_CLAIMS, calculate_together = 8, calculate._calculate_together

def once_both_have_a_batch(claim_ids):
    Path(f"batch-{os.getpid()}").write_text(" ".join(map(str, claim_ids)))
    while len(list(Path().glob("batch-*"))) < 2:
        time.sleep(0.05)
    calculate_together(claim_ids)

calculate._calculate_together = once_both_have_a_batch
next(pk for pk in jobs.unfinished().filter(kind="calculate").values_list("pk", flat=True) if jobs.run(pk))
"""


@pytest.mark.s3
@pytest.mark.postgresql
def test_a_second_worker_with_a_home_of_its_own_takes_half_of_the_claims(site):
    site.start_s3()
    site.env["ADDCOM_SECRET_KEY"] = "made up " * 8
    site.travel("2026-05-22 09:00")
    site.python(FILE)
    homes = [{**site.env, "ADDCOM_HOME": str(site.folder / name)} for name in ("first", "second")]
    workers = [site.start("shell", "--no-imports", "--command", WORK, env=home) for home in homes]
    eventually(lambda: all(worker.poll() is not None for worker in workers), 240)
    assert [worker.returncode for worker in workers] == [0, 0], [w.output.read_text() for w in workers]
    one, other = (set(path.read_text().split()) for path in site.folder.glob("batch-*"))
    assert (len(one), len(other)) == (8, 8)
    assert one.isdisjoint(other)
    assert site.query("SELECT acq, count(*) FROM claims_calculation GROUP BY acq") == [("8.000000", CLAIMS)]

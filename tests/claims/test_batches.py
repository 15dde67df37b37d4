"""Many waiting claims are calculated from one reading of the store, and each still stands alone."""

from decimal import Decimal

import pytest

from addcom.claims.models import Claim
from addcom.claims.services.calculation import batches, figures, valuing, worksheet
from addcom.claims.services.filing import new_claims
from addcom.core import jobs
from tests.support.claims import span
from tests.support.data import load_csv
from tests.support.people import clerk_of

NUMBERS = range(1, batches.FEWEST_CLAIMS + 1)
AT = "2026-05-20 10:00"


@pytest.fixture
def waiting(db, travel):
    """A claim of one interval for each unit. Unit N ran as a must-run unit, and made N MWh."""
    travel("2026-05-22 09:00")
    load_csv("unit,participant,region\n" + "".join(f"U{n},ALPHA,LUZON\n" for n in NUMBERS))
    load_csv("unit,interval_end,gesq_mwh,price\n" + "".join(f"U{n},{AT},{n},5000\n" for n in NUMBERS))
    listed = "".join(f"{AT},CLUZ,U{n},100,SYSTEM VOLTAGE,\n" for n in NUMBERS)
    load_csv(f"TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n{listed}")
    return [new_claims.file(clerk_of("ALPHA"), [span(f"U{n}", AT, AT, "MRU")])[0] for n in NUMBERS]


def quantities():
    return list(Claim.objects.order_by("pk").values_list("quantity_mwh", flat=True))


def test_one_job_calculates_every_waiting_claim_together(waiting, monkeypatch):
    monkeypatch.delattr(worksheet, "work_out")
    figures.calculate(waiting[0].pk)
    assert quantities() == [Decimal(n) for n in NUMBERS]


def test_a_claim_that_fails_in_a_batch_holds_up_no_other(waiting, monkeypatch):
    basis_of = valuing.basis_of

    def fail_for_the_second(claim):
        if claim.pk == waiting[1].pk:
            raise ZeroDivisionError
        return basis_of(claim)

    monkeypatch.setattr(valuing, "basis_of", fail_for_the_second)
    figures.calculate(waiting[0].pk)
    assert quantities() == [1, None, *NUMBERS[2:]]
    with pytest.raises(ZeroDivisionError):
        figures.calculate(waiting[1].pk)


def test_a_batch_is_bounded_and_leaves_the_next_jobs_to_another_worker(waiting, monkeypatch):
    monkeypatch.setattr(batches, "MOST_INTERVALS", 3)
    with batches.taking_along(waiting[0]) as taken:
        assert taken == [waiting[0].pk, waiting[-1].pk, waiting[-2].pk]


def test_the_jobs_of_claims_that_were_taken_along_are_done(waiting):
    def waiting_ids():
        return {job.arguments["claim_id"] for job in jobs.unfinished().filter(kind="calculate")}

    assert waiting_ids() == {claim.pk for claim in waiting}
    figures.calculate(waiting[0].pk)
    assert waiting_ids() == set()

    load_csv(f"unit,interval_end,gesq_mwh\nU1,{AT},7\n")
    jobs.drain()
    assert quantities() == [7, *NUMBERS[1:]]

"""An act is planned before the write lock is taken. What changes meanwhile must not make it wrong."""

from datetime import date
from decimal import Decimal

import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from addcom.claims.models import Claim, Entitlement, Span
from addcom.claims.rules import shares
from addcom.claims.services.costs import totals
from addcom.claims.services.deadlines import reinstatement, rule_changes
from addcom.claims.services.entitlements import recounting
from addcom.claims.services.filing import hierarchy, new_claims, storing
from addcom.claims.services.workflow import awards, decisions, four_eyes
from addcom.core import db, jobs
from addcom.core.errors import Invalid, Refusal
from addcom.market.rules.intervals import parse_slot
from tests.support.claims import TWO_UNITS_RAISED, complete, file_case, fresh, span, submit
from tests.support.data import load, load_csv
from tests.support.people import person

pytestmark = pytest.mark.usefixtures("market")
LIST = "TIME_INTERVAL,REGION,RESOURCE_NAME,SO_MW_INSTRUCTION,CATEGORY,MO_REMARKS\n"
UNITS = "unit,participant,region,from_date\n"
ON_28_MAY = span("OIL_1", "2026-05-28 10:00", "2026-05-28 10:10")


def list_as(category, *times):
    load_csv(LIST + "".join(f"2026-05-28 {time},CLUZ,OIL_1,90,{category},SO INSTRUCTION\n" for time in times))


@pytest.fixture
def after_planning(either_way, monkeypatch):
    """`after_planning(act, times)` makes it happen between a filing's plan and its lock."""
    plan = storing._Filing._plan

    def arrange(act, times=1):
        left = list(range(times))

        def plan_then_act(filing):
            drafts = plan(filing)
            if left and not db.is_writing():
                left.pop()
                act()
            return drafts

        monkeypatch.setattr(storing._Filing, "_plan", plan_then_act)

    return arrange


def test_a_list_that_arrives_during_a_filing_governs_it(clerk, after_planning):
    after_planning(lambda: list_as("SYSTEM VOLTAGE", "10:00", "10:05", "10:10"))
    [claim] = new_claims.file(clerk, [ON_28_MAY])
    assert (claim.condition, claim.spans.sizes_by_status()) == ("MRU", {"confirmed": 3})
    assert (Claim.objects.count(), Span.objects.count()) == (1, 1)


def test_a_rule_that_changes_during_a_filing_sets_its_deadline(clerk, after_planning):
    admin = person("admin", "admin")
    after_planning(lambda: rule_changes.supersede(admin, "filing_MOT", "2", date(2026, 5, 1), "Made up"))
    [claim] = new_claims.file(clerk, [ON_28_MAY])
    assert claim.spans.get().file_by.year == 2028


def test_a_unit_that_is_sold_during_a_filing_is_refused(clerk, after_planning):
    after_planning(lambda: load_csv(UNITS + "OIL_1,BRAVO,LUZON,2026-05-27\n"))
    with pytest.raises(Invalid, match="OIL_1 is not a unit registered to the claimant"):
        new_claims.file(clerk, [ON_28_MAY])
    assert not Claim.objects.exists()


def test_a_filing_that_is_overtaken_by_its_twin_is_refused(clerk, after_planning):
    after_planning(lambda: new_claims.file(clerk, [span("OIL_1", "2026-05-28 10:05", "2026-05-28 10:20")]))
    with pytest.raises(Refusal, match="10:05.*10:10.* is already in claim AC-"):
        new_claims.file(clerk, [ON_28_MAY])
    assert Claim.objects.count() == 1


def test_data_that_keeps_arriving_cannot_keep_a_filing_out(clerk, after_planning):
    times = iter(["10:00", "10:05", "10:10"])
    after_planning(lambda: list_as("MOT RAISE", next(times)), times=storing.PLANS_WITHOUT_THE_LOCK)
    [claim] = new_claims.file(clerk, [ON_28_MAY])
    assert claim.spans.sizes_by_status() == {"confirmed": 3}


def unclaimed_on_25_may():
    rows = Entitlement.objects.filter(condition="MOT", day="2026-05-25", participant__code="ALPHA")
    return dict(rows.values_list("unit", "unclaimed_count"))


def test_many_entitlements_are_recounted_once_the_lock_is_let_go(
    clerk, monkeypatch, django_capture_on_commit_callbacks
):
    monkeypatch.setattr(recounting, "UNIT_DAYS_A_WRITE", 1)
    with django_capture_on_commit_callbacks(execute=True):
        claim = file_case(TWO_UNITS_RAISED)
    assert unclaimed_on_25_may() == {"OIL_1": 0, "BIG_1": 0}
    with django_capture_on_commit_callbacks(execute=True):
        decisions.withdraw(clerk, claim.pk)
    assert unclaimed_on_25_may() == {"OIL_1": 9, "BIG_1": 6}


def test_after_a_crash_a_job_recounts_them_and_nothing_is_claimed_twice_meanwhile(monkeypatch):
    monkeypatch.setattr(recounting, "UNIT_DAYS_A_WRITE", 1)
    monkeypatch.setattr(recounting, "after_commit", lambda *_: None)
    file_case(TWO_UNITS_RAISED)
    assert unclaimed_on_25_may() == {"OIL_1": 9, "BIG_1": 6}
    with pytest.raises(Refusal, match="is already in claim"):
        file_case(TWO_UNITS_RAISED)
    jobs.drain("recount")
    assert unclaimed_on_25_may() == {"OIL_1": 0, "BIG_1": 0}


def test_confirming_a_span_keeps_its_row(clerk):
    [claim] = new_claims.file(clerk, [ON_28_MAY])
    row = claim.spans.get().pk
    list_as("MOT RAISE", "10:00", "10:05", "10:10")
    assert list(claim.spans.values_list("pk", "status")) == [(row, "confirmed")]


def test_two_moves_at_once_share_the_totals_to_the_centavo(clerk, tmp_path, either_way):
    [claim] = new_claims.file(clerk, [ON_28_MAY])
    totals.enter(
        clerk, claim.pk, {"fuel": Decimal(100), **dict.fromkeys(["vom", "startup", "shutdown"], Decimal(0))}
    )
    constrained = "TIME_INTERVAL,REGION_NAME,RESOURCE_NAME,RESOURCE_TYPE,CLEARED_PRICE\n"
    (tmp_path / "mru.csv").write_text(LIST + "2026-05-28 10:00,CLUZ,OIL_1,90,SYSTEM VOLTAGE,SO INSTRUCTION\n")
    (tmp_path / "psm.csv").write_text(constrained + "2026-05-28 10:05,LUZON,OIL_1,G,9000\n")
    load(tmp_path / "mru.csv", tmp_path / "psm.csv")
    # By count, as nothing is metered: the first interval has the odd centavo.
    fuel = {found.condition: found.totals.get().fuel for found in Claim.objects.all()}
    assert fuel == {"MRU": Decimal("33.34"), "PSM": Decimal("33.33"), "MOT": Decimal("33.33")}


def test_totals_are_never_shared_out_under_the_lock(clerk, staff, monkeypatch):
    share_each, locked = shares.share_each, []

    def watched(amounts, whole, part, metering):
        if shares.without(whole, part):
            locked.append(db.is_writing())
        return share_each(amounts, whole, part, metering)

    monkeypatch.setattr(shares, "share_each", watched)
    raised = span("OIL_1", "2026-05-25 22:05", "2026-05-25 22:45")
    claim = next(
        iter(new_claims.file(clerk, [raised, span("OIL_1", "2026-05-20 10:00", "2026-05-20 10:10")]))
    )
    complete(claim)
    load_csv(LIST + "2026-05-20 10:00,CLUZ,OIL_1,90,SYSTEM VOLTAGE,SO INSTRUCTION\n")
    decisions.approve(staff, submit(fresh(claim)).pk)
    assert Claim.objects.count() == 3
    assert set(locked) == {False}


def test_unconfirmed_intervals_move_only_with_the_second_of_two_approvals(clerk, staff, admin, either_way):
    four_eyes.set_second_approval_limit(admin, Decimal(0))
    raised = span("OIL_1", "2026-05-25 22:05", "2026-05-25 22:45")
    [claim] = new_claims.file(clerk, [raised, span("OIL_1", "2026-05-20 10:00", "2026-05-20 10:10")])
    complete(claim)
    decisions.approve(staff, submit(fresh(claim)).pk)
    assert (Claim.objects.count(), Span.objects.size()) == (1, 12)
    decisions.approve(person("second", "staff"), claim.pk)
    assert list(Claim.objects.order_by("pk").values_list("state", "intervals")) == [
        ("approved", 9),
        ("filed", 3),
    ]
    assert Span.objects.size() == 12


def test_the_queries_for_waived_spans_do_not_grow_with_their_number(clerk, travel):
    travel("2027-07-01 09:00")
    counts = []
    for day, number in (("2026-05-27", 1), ("2026-05-28", 20)):
        start = parse_slot(f"{day} 10:00")
        wanted = [hierarchy.ClaimedRun("OIL_1", start + 2 * n, start + 2 * n, "MOT") for n in range(number)]
        [claim] = new_claims.file(clerk, wanted)
        assert (claim.state, claim.spans.count()) == ("waived", number)
        with CaptureQueriesContext(connection) as queries:
            reinstatement.update_waived_deadlines(claim.pk)
        counts.append(len(queries))
    assert counts[0] == counts[1]


def test_a_unit_that_changes_region_is_billed_to_each_in_its_time():
    load_csv(UNITS + "OIL_1,ALPHA,VISAYAS,2026-05-28\n")
    first, midnight, last = map(parse_slot, ["2026-05-27 23:00", "2026-05-28 00:00", "2026-05-28 01:00"])
    assert awards.regions_in({"OIL_1": [(first, last)]}) == {
        "LUZON": [(first, midnight)],
        "VISAYAS": [(midnight + 1, last)],
    }
    with pytest.raises(Refusal, match="The region of NEW_1 is not known"):
        awards.regions_in({"NEW_1": [(first, last)]})

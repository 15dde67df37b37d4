import pytest

from addcom import demo
from addcom.accounts.models import User
from addcom.claims.models import Claim, Entitlement, State
from addcom.core import hooks
from tests.support.people import web


@pytest.mark.slow
def test_the_demo_has_every_role_condition_and_state(db, travel, settings):
    settings.DEMO = True
    travel("2027-03-26 08:00")  # Good Friday, and a billing period's first day.
    sign_ins = demo.seed()
    users = User.objects.filter(username__in=[name for name, *_ in sign_ins])
    assert {user.role for user in users} == {"participant", "staff", "admin", "auditor"}
    assert set(Claim.objects.values_list("condition", flat=True)) == {"AP", "SEC", "PSM", "MRU", "MOT"}
    assert set(Claim.objects.values_list("state", flat=True)) == set(State.values) - {"draft"}
    assert Entitlement.objects.filter(is_open=True).exists()
    assert list(hooks.VERIFY.collect()) == []
    for user in users:
        assert b"all data is made up" in web(user).get("/", follow=True).content

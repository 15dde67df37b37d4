import pytest
from allauth.mfa.models import Authenticator
from django.core.management import CommandError, call_command

from addcom.ops import verification
from tests.accounts.helpers import KEY, code_now, give_second_factor, is_in, try_sign_in

FIRST_KEY, SECOND_KEY = "first " * 10, "second " * 10


def send_code(code):
    client, _ = try_sign_in("staff")
    return client, client.post("/accounts/login/code/", {"code": code})


@pytest.fixture
def after_a_change_of_key(staff, settings):
    settings.SECRET_KEY = FIRST_KEY
    give_second_factor(staff)
    settings.SECRET_KEY = SECOND_KEY


def test_the_database_holds_no_key_in_the_clear(staff):
    recovery_codes = give_second_factor(staff)
    assert KEY not in Authenticator.objects.get(type="totp").data["secret"]
    assert Authenticator.objects.get(type="recovery_codes").data["seed"].startswith("fernet:")
    assert is_in(send_code(code_now())[0])
    assert is_in(send_code(recovery_codes[0])[0])


def test_under_another_secret_key_nobody_gets_in_and_the_cause_is_named(after_a_change_of_key):
    client, page = send_code(code_now())
    assert not is_in(client)
    assert "secret key has changed" in page.text
    assert "The second factor of staff was encrypted under another" in " ".join(verification.faults())
    with pytest.raises(CommandError, match="ADDCOM_OLD_SECRET_KEY"):
        call_command("reencrypt")


def test_the_secret_key_can_be_changed(after_a_change_of_key, settings):
    settings.SECRET_KEY_FALLBACKS = [FIRST_KEY]
    call_command("reencrypt")
    settings.SECRET_KEY_FALLBACKS = []
    assert is_in(send_code(code_now())[0])

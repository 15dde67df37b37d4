from unittest import mock

import pytest
from django.core.management import CommandError, call_command

from addcom.accounts.models import User
from tests.accounts.helpers import NEW_PASSWORD, give_second_factor, is_in, link_in, set_password, signed_in


def add_at_a_terminal(*typed):
    with (
        mock.patch("sys.stdin"),
        mock.patch("addcom.accounts.management.commands.adduser.getpass", side_effect=typed),
    ):
        call_command("adduser", "ana", "--role", "admin")


def test_a_password_is_typed_twice(db):
    add_at_a_terminal(NEW_PASSWORD, NEW_PASSWORD)
    assert signed_in("ana", NEW_PASSWORD)


@pytest.mark.parametrize(
    ("typed", "cause"),
    [(["short"], "too short"), ([NEW_PASSWORD, "x"], "differ"), ([EOFError], "No password")],
)
def test_a_bad_password_adds_nobody(db, typed, cause):
    with pytest.raises(CommandError, match=cause):
        add_at_a_terminal(*typed)
    assert not User.objects.exists()


def test_without_a_terminal_a_link_goes_to_standard_error(db, capsys):
    call_command("adduser", "ana", "--role", "admin")
    printed = capsys.readouterr()
    assert printed.out == "" and is_in(set_password(link_in(printed.err))[0])


def test_a_locked_out_administrator_gets_back_in(admin, capsys):
    give_second_factor(admin)
    call_command("passwordlink", "admin", "--reset-second-factor")
    assert is_in(set_password(link_in(capsys.readouterr().out))[0])

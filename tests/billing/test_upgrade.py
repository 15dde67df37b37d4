"""What a crash left half done in a home of stored format 2 is finished by the upgrade."""

import sqlite3
import tarfile
from contextlib import closing

import pytest

from tests.release.releases import SECOND

# The reversal of payment 5 has reached only the first claimant, and a new payment has not been split.
CRASH = """
DELETE FROM billing_payout WHERE remittance_id = 12;
DELETE FROM billing_remittance_payments WHERE remittance_id = 12;
DELETE FROM billing_remittance WHERE id = 12;
INSERT INTO core_option (name, value) VALUES ('billing_to_pass_on', '{"after": 11, "done": [1]}');
INSERT INTO billing_payment
    (statement_id, reference, folded, bare, amount, unused, earmarks, paid_on, recorded_at, reversal_reason)
    VALUES (6, 'T1', 't1', 't1', 1000000, 1000000, '[[6, 900000]]', '2026-06-18', '2026-06-18 02:00:00', '');
"""


@pytest.mark.slow
def test_a_payment_that_was_not_split_is_split_and_stored_advices_count_as_paid_out(site):
    site.use_sqlite()
    site.travel("2026-06-29 09:00")
    with tarfile.open(SECOND.home) as archive:
        archive.extractall(site.home, filter="data")
    with closing(sqlite3.connect(site.home / "addcom.sqlite3")) as database:
        database.executescript(CRASH)
    site.run("verify")
    assert site.query("SELECT balance FROM billing_statement WHERE id = 6") == [(0,)]
    assert site.query("SELECT unused FROM billing_payment WHERE reference = 'T1'") == [(100_000,)]
    assert site.query("SELECT sum(cash) FROM billing_collection WHERE NOT advised") == [
        (900_000 - 2_700_000,)
    ]
    assert site.count("core_option WHERE name LIKE 'billing_%' AND name != 'billing_waits'") == 0
    assert site.count("billing_statement WHERE operator = '{}'") == 0

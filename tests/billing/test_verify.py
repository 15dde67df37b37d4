from decimal import Decimal

import pytest

from addcom.billing import models
from addcom.billing.services.books import verification
from addcom.claims.models import Award, Claim
from tests.support.billing import pay, statement_of

CENTAVO = Decimal("0.01")


@pytest.mark.parametrize(
    ("model", "change", "fault"),
    [
        (Award, {"amount": CENTAVO}, "₱0.01 is approved, but ₱325.00 is billed and ₱75.00 still to bill"),
        (models.Line, {"amount": CENTAVO}, "its lines do not add up"),
        (models.Line, {"parts": [1]}, "not the sum of its claims' parts"),
        (models.Line, {"shares": [4]}, "₱0.03 still to bill"),
        (models.Portion, {"schedule": {"2026-07": 1}}, "its timeline does not show"),
        (models.Payout, {"amount": CENTAVO}, "₱100.00 is collected, but ₱0.01 is paid out"),
        (models.Allocation, {"parts": [40000]}, "but only ₱325.00 is billed"),
        (models.Payment, {"amount": CENTAVO}, "is not what was collected"),
        (models.Remittance, {"amount": CENTAVO}, "its rows do not add up"),
        (models.Statement, {"balance": CENTAVO}, "its balance does not follow"),
        (models.Run, {"amount": CENTAVO}, "The statements of 2026-07 do not add up"),
        (models.Recovery, {"participant": "the same"}, "two recoveries of category b in 2026-07"),
        (Claim, {"billed_state": "settled"}, "is marked settled, with ₱100.00 collected"),
    ],
)
def test_a_changed_record_is_found(july, model, change, fault):
    pay(statement_of("BIG", "2026-07"), "300.00")
    assert list(verification.faults()) == []
    model.objects.update(**{"participant": july[0].participant} if "participant" in change else change)
    assert fault in "\n".join(verification.faults())

from decimal import Decimal

import pytest

from addcom.billing import models
from addcom.billing.services import verification
from addcom.claims.models import Award, Claim
from tests.support.billing import pay, pay_out, statement_of

CENTAVO = Decimal("0.01")


@pytest.mark.parametrize(
    ("model", "change", "fault"),
    [
        (Award, {"amount": CENTAVO}, "₱0.01 is approved, but ₱325.00 is billed and ₱75.00 still to bill"),
        (models.Line, {"amount": CENTAVO}, "its lines do not add up"),
        (models.Line, {"parts": [1]}, "not the sum of its claims' parts"),
        (models.Line, {"shares": [4]}, "₱0.03 still to bill"),
        (models.Portion, {"billed": {"2026-07": 1}}, "its timeline does not show the ₱325.00"),
        (models.Portion, {"ahead": {"2": 1}}, "its timeline does not show what is still to bill"),
        (models.Collection, {"cash": CENTAVO}, "account does not show the ₱100.00"),
        (models.RemittanceRow, {"amount": Decimal(500)}, "the ₱500.00 on its advices does not follow"),
        (models.Payout, {"state": "cancelled"}, "are not what was released"),
        (models.Allocation, {"parts": [40000]}, "but only ₱325.00 is billed"),
        (models.Payment, {"amount": CENTAVO}, "is not what was collected"),
        (models.Remittance, {"amount": CENTAVO}, "its rows do not add up"),
        (models.Statement, {"balance": CENTAVO}, "its balance does not follow"),
        (models.Run, {"amount": CENTAVO}, "The statements of 2026-07 do not add up"),
        (Claim, {"billed_state": "settled"}, "is marked settled, with ₱100.00 collected"),
    ],
)
def test_a_changed_record_is_found(july, model, change, fault):
    pay(statement_of("BIG", "2026-07"), "300.00")
    pay_out()
    assert list(verification.faults()) == []
    model.objects.update(**change)
    assert fault in "\n".join(verification.faults())

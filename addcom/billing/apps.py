from django.apps import AppConfig
from django.db.models.signals import post_migrate

UNFINISHED = "billing_unfinished"  # The option in which a migration leaves the payments still to split.


class BillingConfig(AppConfig):
    name = "addcom.billing"

    def ready(self) -> None:
        from addcom.market.signals import data_changed

        data_changed.connect(note_new_consumption)
        post_migrate.connect(finish_stored_acts, sender=self)


def note_new_consumption(table: str, **_: object) -> None:
    from addcom.billing.models import Recovery

    if table == "consumption" and Recovery.objects.exists():
        from addcom.billing.services import reshares

        reshares.check.delay_on_commit()


def finish_stored_acts(plan: object = None, **_: object) -> None:
    """Split the payments and credit that stored format 2 left half done, once every table is up to date."""
    from addcom.core.models import Option

    if plan and (earmarks := Option.get(UNFINISHED)) is not None:
        from addcom.billing.models import Payment, Portion, Statement
        from addcom.billing.services import allocations, positions
        from addcom.core.db import writing
        from addcom.core.numbers import from_centavos

        with writing():
            with allocations.batch() as act:
                for payment_id, statement_id, centavos in earmarks:
                    payment = Payment.objects.get(pk=payment_id)
                    statement = Statement.objects.get(pk=statement_id)
                    amount = min(from_centavos(centavos), payment.unused, statement.balance)
                    act.pay(payment, statement, amount)
            allocations.use_credit()
            positions.update_claim_states(Portion.objects.values_list("award__claim", flat=True))
            Option.objects.filter(name=UNFINISHED).delete()

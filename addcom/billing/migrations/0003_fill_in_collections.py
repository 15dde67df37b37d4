from django.db import migrations, models

from addcom.billing.rules import references


def fill_in(apps, schema_editor):
    """Until now, all that was collected was paid out."""
    apps.get_model("billing", "Payout").objects.update(collected=models.F("amount"))
    payments = apps.get_model("billing", "Payment").objects
    recorded = list(payments.only("reference"))
    for payment in recorded:
        payment.bare = references.bare(payment.reference)
    payments.bulk_update(recorded, ["bare"], batch_size=500)


class Migration(migrations.Migration):
    dependencies = [("billing", "0002_adjustments_and_credit")]
    operations = [migrations.RunPython(fill_in, migrations.RunPython.noop)]

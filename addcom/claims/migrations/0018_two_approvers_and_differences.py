import addcom.core.fields
import django.utils.timezone
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("claims", "0017_claims_hold_whole_days"), ("core", "0004_jobs_by_celery")]

    operations = [
        migrations.RenameField("claim", "endorsement", "first_approval"),
        migrations.RenameField("valuation", "stored_working", "stored_breakdown"),
        migrations.AddField("claim", "approvers", models.JSONField(default=list)),
        migrations.AddField("claim", "claimed_amount", addcom.core.fields.MoneyField(null=True)),
        migrations.AddField("claim", "compared_version", models.IntegerField(default=0)),
        migrations.AddField("claim", "awaits_upgrade", models.BooleanField(default=False)),
        migrations.AddField("valuation", "proofs", models.JSONField(default=list)),
        migrations.AddField(
            "valuation",
            "made_at",
            models.DateTimeField(default=django.utils.timezone.now),
            preserve_default=False,
        ),
        migrations.AddField(
            "adjustment",
            "calculated_before",
            addcom.core.fields.MoneyField(default=0),
            preserve_default=False,
        ),
    ]

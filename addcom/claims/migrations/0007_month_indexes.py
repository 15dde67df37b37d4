from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0004_company_managers"),
        ("claims", "0006_costs_of_format_one"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddIndex(
            model_name="claim",
            index=models.Index(fields=["participant", "period", "state"], name="claims_of_a_month"),
        ),
        migrations.AddIndex(
            model_name="claim",
            index=models.Index(fields=["participant", "state", "returned_at"], name="claims_of_a_claimant"),
        ),
        migrations.AddIndex(
            model_name="entitlement",
            index=models.Index(
                fields=["participant", "day", "dismissed", "is_open", "file_by", "unclaimed_count"],
                name="entitlements_of_a_month",
            ),
        ),
    ]

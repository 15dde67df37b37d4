import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("claims", "0010_proof"),
    ]

    operations = [
        migrations.AddField(
            model_name="claim",
            name="whole_days",
            field=models.BooleanField(default=True),
        ),
        migrations.AddField(
            model_name="document",
            name="certifies",
            field=models.ForeignKey(
                null=True,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="+",
                to="claims.statementversion",
            ),
        ),
    ]

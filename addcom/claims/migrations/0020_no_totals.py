import addcom.core.fields
import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("accounts", "0005_several_companies"),
        ("claims", "0019_one_way_to_give_costs"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.CreateModel(
            name="Difference",
            fields=[
                (
                    "id",
                    models.BigAutoField(
                        auto_created=True, primary_key=True, serialize=False, verbose_name="ID"
                    ),
                ),
                ("text", models.TextField()),
                ("amount", addcom.core.fields.MoneyField(null=True)),
                ("found_at", models.DateTimeField()),
                ("kept_by", models.CharField(blank=True, max_length=150)),
                ("kept_because", models.TextField(blank=True)),
            ],
        ),
        migrations.RemoveField(
            model_name="approvedrate",
            name="claim",
        ),
        migrations.RemoveField(
            model_name="costtotals",
            name="claim",
        ),
        migrations.RemoveField(
            model_name="cut",
            name="claim",
        ),
        migrations.RemoveField(
            model_name="cut",
            name="replaced_by",
        ),
        migrations.RemoveField(
            model_name="setoff",
            name="claim",
        ),
        migrations.RemoveField(
            model_name="award",
            name="calculation",
        ),
        migrations.RemoveField(
            model_name="award",
            name="costs",
        ),
        migrations.RemoveField(
            model_name="calculation",
            name="acq",
        ),
        migrations.RemoveField(
            model_name="calculation",
            name="earned",
        ),
        migrations.RemoveField(
            model_name="calculation",
            name="gesq",
        ),
        migrations.RemoveField(
            model_name="claim",
            name="costs_version",
        ),
        migrations.RemoveField(
            model_name="claim",
            name="valued_version",
        ),
        migrations.RemoveField(
            model_name="dispute",
            name="proposed_award",
        ),
        migrations.RemoveField(
            model_name="dispute",
            name="proposed_by",
        ),
        migrations.RemoveField(
            model_name="document",
            name="source",
        ),
        migrations.AlterField(
            model_name="award",
            name="kind",
            field=models.CharField(
                choices=[
                    ("approval", "Approval"),
                    ("ruling", "Ruling"),
                    ("correction", "Correction"),
                    ("adjustment", "Adjustment"),
                ],
                default="approval",
                max_length=12,
            ),
        ),
        migrations.AlterField(
            model_name="calculation",
            name="stored_days",
            field=models.JSONField(),
        ),
        migrations.AddConstraint(
            model_name="claim",
            constraint=models.CheckConstraint(
                condition=models.Q(("amount__gte", 0)), name="claim_not_negative"
            ),
        ),
        migrations.AddConstraint(
            model_name="claim",
            constraint=models.CheckConstraint(
                condition=models.Q(
                    ("amount", None), ("state__in", ["approved", "billing", "settled"]), _negated=True
                ),
                name="approved_claim_has_amount",
            ),
        ),
        migrations.AddField(
            model_name="difference",
            name="claim",
            field=models.OneToOneField(
                on_delete=django.db.models.deletion.PROTECT, related_name="difference", to="claims.claim"
            ),
        ),
        migrations.DeleteModel(
            name="ApprovedRate",
        ),
        migrations.DeleteModel(
            name="CostTotals",
        ),
        migrations.DeleteModel(
            name="Cut",
        ),
        migrations.DeleteModel(
            name="SetOff",
        ),
    ]

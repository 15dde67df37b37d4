from django.db import migrations, models


def mark_rulings(apps, schema_editor):
    apps.get_model("claims", "Award").objects.filter(calculation=None).update(kind="ruling")


class Migration(migrations.Migration):
    dependencies = [("claims", "0002_indexes")]

    operations = [
        migrations.AlterModelTable("Paper", "claims_paper"),
        migrations.RenameModel("Paper", "ClaimNotice"),
        migrations.AddField(
            "award",
            "kind",
            models.CharField(
                choices=[("approval", "Approval"), ("ruling", "Ruling"), ("adjustment", "Adjustment")],
                default="approval",
                max_length=12,
            ),
        ),
        migrations.AddField("award", "unit", models.CharField(blank=True, default="", max_length=64)),
        migrations.RunPython(mark_rulings, migrations.RunPython.noop),
    ]

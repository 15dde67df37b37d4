from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [("market", "0007_remembered_times")]

    operations = [
        migrations.RenameModel("Insistence", "Override"),
        migrations.AlterField(
            "override", "record", models.OneToOneField("market.import", models.PROTECT, related_name="override")
        ),
    ]

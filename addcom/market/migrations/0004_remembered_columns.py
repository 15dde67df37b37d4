import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import addcom.core.clock

PROTECT = django.db.models.deletion.PROTECT


def number():
    return ("id", models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name="ID"))


class Migration(migrations.Migration):
    dependencies = [
        ("market", "0003_originals_and_own_data"),
        migrations.swappable_dependency(settings.AUTH_USER_MODEL),
    ]

    operations = [
        migrations.AddField("upload", "answers", models.JSONField(default=dict)),
        migrations.CreateModel(
            "RememberedColumns",
            [
                number(),
                ("signature", models.CharField(max_length=64, unique=True)),
                ("answer", models.JSONField()),
                ("at", models.DateTimeField(default=addcom.core.clock.now)),
                ("by", models.ForeignKey(settings.AUTH_USER_MODEL, PROTECT, related_name="+")),
            ],
        ),
        migrations.CreateModel(
            "Insistence",
            [
                number(),
                ("doubts", models.JSONField()),
                ("by", models.ForeignKey(settings.AUTH_USER_MODEL, PROTECT, null=True, related_name="+")),
                ("record", models.OneToOneField("market.import", PROTECT, related_name="insistence")),
            ],
        ),
    ]

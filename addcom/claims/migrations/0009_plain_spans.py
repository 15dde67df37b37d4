import django.db.models.deletion
import django_fsm
from django.db import migrations, models


def fill_pages(apps, editor):
    if editor.connection.vendor == "postgresql":
        editor.execute("ALTER TABLE claims_span RESET (fillfactor)")


class Migration(migrations.Migration):
    dependencies = [
        ("claims", "0008_spans_that_change_quickly"),
    ]

    operations = [
        migrations.RunPython(fill_pages, migrations.RunPython.noop),
        migrations.AddField(
            model_name="claim",
            name="awaits_data",
            field=models.BooleanField(default=False),
        ),
        migrations.AddField(
            model_name="claim",
            name="held_from_billing",
            field=models.BooleanField(default=False),
        ),
        migrations.AlterField(
            model_name="claim",
            name="state",
            field=django_fsm.FSMField(
                choices=[
                    ("draft", "Draft"),
                    ("filed", "Filed"),
                    ("under_review", "Under review"),
                    ("approved", "Approved"),
                    ("billing", "Being billed"),
                    ("settled", "Settled"),
                    ("disapproved", "Disapproved"),
                    ("deemed_disapproved", "Deemed disapproved"),
                    ("lapsed", "Lapsed"),
                    ("waived", "Waived"),
                    ("not_confirmed", "Not confirmed"),
                    ("withdrawn", "Withdrawn"),
                    ("disputed", "Disputed"),
                    ("dismissed", "Dismissed"),
                ],
                default="draft",
                max_length=20,
                protected=True,
            ),
        ),
        migrations.AlterField(
            model_name="span",
            name="claim",
            field=models.ForeignKey(
                db_index=False,
                on_delete=django.db.models.deletion.PROTECT,
                related_name="spans",
                to="claims.claim",
            ),
        ),
        migrations.AlterField(
            model_name="span",
            name="status",
            field=models.CharField(
                choices=[
                    ("confirmed", "Confirmed"),
                    ("unconfirmed", "Unconfirmed"),
                    ("not_confirmed", "Not confirmed"),
                    ("struck", "Struck"),
                    ("waived", "Waived"),
                ],
                max_length=16,
            ),
        ),
        migrations.AddConstraint(
            model_name="span",
            constraint=models.CheckConstraint(
                condition=models.Q(("first__lte", models.F("last"))), name="span_in_order"
            ),
        ),
    ]

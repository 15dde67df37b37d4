from django.db import migrations, models

from addcom.claims import span_pages


class Migration(migrations.Migration):
    dependencies = [("claims", "0007_month_indexes")]

    operations = [
        migrations.RemoveIndex(model_name="span", name="claims_span_status_e44d18_idx"),
        migrations.AlterField(
            model_name="span",
            name="claim",
            field=models.ForeignKey(
                db_constraint=False,
                db_index=False,
                on_delete=models.PROTECT,
                related_name="spans",
                to="claims.claim",
            ),
        ),
        migrations.AddIndex(
            model_name="span", index=models.Index(fields=["claim", "day"], name="spans_of_a_claim")
        ),
        migrations.RunPython(
            lambda apps, editor: span_pages.leave_room(editor.connection), migrations.RunPython.noop
        ),
    ]

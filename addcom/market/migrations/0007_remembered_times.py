from django.db import migrations, models


def carry_uploads_forward(apps, schema_editor):
    """Keep an upload's interval with its other answers, and end those that stored format 1 left as failed."""
    uploads = apps.get_model("market", "Upload").objects
    uploads.filter(state="failed").update(state="discarded")
    for upload in uploads.filter(minutes__isnull=False):
        upload.answers = {**upload.answers, "stated": {"minutes": str(upload.minutes)}}
        upload.save(update_fields=["answers"])


class Migration(migrations.Migration):
    dependencies = [("market", "0006_readings")]

    operations = [
        migrations.AddField("rememberedcolumns", "times", models.JSONField(default=dict)),
        migrations.AlterField("rememberedcolumns", "answer", models.JSONField(default=dict)),
        migrations.RunPython(carry_uploads_forward, migrations.RunPython.noop),
        migrations.RemoveField("upload", "minutes"),
        migrations.AlterField(
            "upload",
            "state",
            models.CharField(
                choices=[
                    ("checking", "Being checked"),
                    ("ready", "Waiting for confirmation"),
                    ("loading", "Being loaded"),
                    ("done", "Finished"),
                    ("discarded", "Discarded"),
                ],
                default="checking",
                max_length=10,
            ),
        ),
    ]

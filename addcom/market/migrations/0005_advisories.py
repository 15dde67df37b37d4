import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import addcom.core.clock


class Migration(migrations.Migration):
    dependencies = [("market", "0004_remembered_columns")]

    operations = [
        migrations.CreateModel(
            name='Advisory',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('digest', models.CharField(max_length=64, unique=True)),
                ('sent_at', models.DateTimeField()),
                ('number', models.CharField(max_length=64)),
                ('text', models.TextField()),
                ('loaded', models.BooleanField(default=True)),
                ('doubt', models.TextField(blank=True)),
                ('handled_at', models.DateTimeField(null=True)),
                ('source', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='market.import')),
            ],
        ),
        migrations.CreateModel(
            name='EventReview',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('region', models.CharField(max_length=10)),
                ('first', models.IntegerField()),
                ('verdict', models.CharField(choices=[('confirmed', 'Confirmed'), ('corrected', 'Corrected'), ('dismissed', 'Dismissed')], max_length=10)),
                ('reason', models.TextField(blank=True)),
                ('at', models.DateTimeField(default=addcom.core.clock.now)),
                ('true_region', models.CharField(blank=True, max_length=10)),
                ('true_first', models.IntegerField(null=True)),
                ('by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
                ('recorded', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='market.import')),
            ],
        ),
        migrations.CreateModel(
            name='AdvisoryEvent',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('region', models.CharField(max_length=10)),
                ('first', models.IntegerField()),
                ('last', models.IntegerField(null=True)),
                ('messages', models.ManyToManyField(related_name='events', to='market.advisory')),
                ('review', models.ForeignKey(null=True, on_delete=django.db.models.deletion.SET_NULL, related_name='+', to='market.eventreview')),
            ],
        ),
        migrations.AddConstraint(
            model_name='eventreview',
            constraint=models.UniqueConstraint(fields=('region', 'first'), name='one_review_per_event'),
        ),
        migrations.AddConstraint(
            model_name='advisoryevent',
            constraint=models.UniqueConstraint(fields=('region', 'first'), name='one_event_per_start'),
        ),
    ]

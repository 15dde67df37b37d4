import django.db.models.deletion
from django.conf import settings
from django.db import migrations, models

import addcom.core.clock


class Migration(migrations.Migration):
    dependencies = [("market", "0002_imports"), migrations.swappable_dependency(settings.AUTH_USER_MODEL)]

    operations = [
        migrations.AddField(
            model_name='import',
            name='adopted_from',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='adoptions', to='market.import'),
        ),
        migrations.AddField(
            model_name='import',
            name='original',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='core.storedfile'),
        ),
        migrations.AddField(
            model_name='import',
            name='original_name',
            field=models.CharField(blank=True, default='', max_length=300),
        ),
        migrations.AddField(
            model_name='import',
            name='owner',
            field=models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='accounts.organisation'),
        ),
        migrations.CreateModel(
            name='Arrival',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('name', models.CharField(max_length=300)),
                ('taken_at', models.DateTimeField(db_index=True, default=addcom.core.clock.now)),
                ('result', models.CharField(choices=[('loaded', 'Loaded'), ('repeated', 'Already loaded'), ('refused', 'Refused')], max_length=10)),
                ('message', models.TextField()),
                ('record', models.ForeignKey(null=True, on_delete=django.db.models.deletion.PROTECT, related_name='+', to='market.import')),
            ],
        ),
        migrations.CreateModel(
            name='TechnologyProposal',
            fields=[
                ('id', models.BigAutoField(auto_created=True, primary_key=True, serialize=False, verbose_name='ID')),
                ('unit', models.CharField(db_index=True, max_length=64)),
                ('technology', models.CharField(max_length=16)),
                ('effective_from', models.DateField(null=True)),
                ('evidence', models.TextField(blank=True)),
                ('proposed_at', models.DateTimeField(default=addcom.core.clock.now)),
                ('state', models.CharField(choices=[('waiting', 'Waiting for staff'), ('accepted', 'Accepted'), ('declined', 'Declined'), ('replaced', 'Replaced by a later proposal')], default='waiting', max_length=10)),
                ('reason', models.TextField(blank=True)),
                ('participant', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to='accounts.organisation')),
                ('proposed_by', models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='+', to=settings.AUTH_USER_MODEL)),
            ],
        ),
    ]

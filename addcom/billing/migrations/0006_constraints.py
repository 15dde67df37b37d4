import django.db.models.deletion
from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [('billing', '0005_fill_in_accounts')]

    operations = [
        migrations.AlterField(
            model_name='payment',
            name='member',
            field=models.ForeignKey(on_delete=django.db.models.deletion.PROTECT, related_name='payments', to='accounts.organisation'),
        ),
        migrations.RemoveField(
            model_name='allocation',
            name='cancels',
        ),
        migrations.RemoveField(
            model_name='amendment',
            name='owed_back',
        ),
        migrations.RemoveField(
            model_name='payment',
            name='earmarks',
        ),
        migrations.RemoveField(
            model_name='portion',
            name='cancelled',
        ),
        migrations.RemoveField(
            model_name='recovery',
            name='last_period',
        ),
        migrations.AddConstraint(
            model_name='allocation',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('credit_note__isnull', False), ('payment', None)), models.Q(('credit_note', None), ('payment__isnull', False)), _connector='OR'), name='an_allocation_has_one_source'),
        ),
        migrations.AddConstraint(
            model_name='amendment',
            constraint=models.CheckConstraint(condition=models.Q(('credited__gte', 0), ('lowered__gte', 0)), name='an_amendment_raises_no_award'),
        ),
        migrations.AddConstraint(
            model_name='payment',
            constraint=models.UniqueConstraint(condition=models.Q(('reversed_at', None)), fields=('member', 'folded'), name='a_member_uses_a_reference_once'),
        ),
        migrations.AddConstraint(
            model_name='payment',
            constraint=models.CheckConstraint(condition=models.Q(('amount__gte', 0), ('withheld__gte', 0), models.Q(('amount', 0), ('withheld', 0), _negated=True)), name='a_payment_brings_something'),
        ),
        migrations.AddConstraint(
            model_name='payment',
            constraint=models.CheckConstraint(condition=models.Q(('unused__lte', models.F('amount'))), name='only_cash_is_kept_as_credit'),
        ),
        migrations.AddConstraint(
            model_name='recovery',
            constraint=models.UniqueConstraint(fields=('participant', 'category', 'first_period'), name='one_recovery_starts_in_a_period'),
        ),
        migrations.AddConstraint(
            model_name='statement',
            constraint=models.CheckConstraint(condition=models.Q(('unused__gte', 0)), name='no_credit_note_is_overspent'),
        ),
        migrations.AddConstraint(
            model_name='payout',
            constraint=models.UniqueConstraint(condition=models.Q(('state', 'prepared')), fields=('state',), name='one_payout_waits'),
        ),
        migrations.AddConstraint(
            model_name='payout',
            constraint=models.CheckConstraint(condition=models.Q(models.Q(('state', 'released'), _negated=True), models.Q(('released_by__isnull', False), models.Q(('released_by', models.F('prepared_by')), _negated=True)), _connector='OR'), name='another_person_releases_a_payout'),
        ),
    ]

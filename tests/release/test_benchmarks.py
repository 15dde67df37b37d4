"""The migration that gives stored approvals their benchmarks has its own copy of the rule."""

from importlib import import_module

migration = import_module("addcom.claims.migrations.0015_benchmarks_of_approved_statements")


def test_a_refused_purchase_is_taken_out_and_the_dearest_start_counts():
    bought = {"supplier": "Made-up Fuels", "invoice": "007", "amount": "500", "quantity": "50"}
    fuel = {"name": "bunker", "measure": "L", "opening": {"quantity": "150", "amount": "1500"}}
    figures = {"energy_mwh": "8", "fuels": [fuel | {"purchases": [bought], "closing_quantity": "100"}]}
    refusal = {"line": "invoice:madeupfuels/7", "kind": "purchase", "claimed": "500", "allowed": "0.00"}
    starts = [[{"unit": unit, "kind": "startup"}, cost] for unit, cost in ["A9", "A7", "B8"]]
    costs = {
        "loaded_mwh": "10",
        "cuts": [refusal | {"known": []}],
        "allowed_rates": {"vom": "400"},
        "starts": starts,
    }
    assert migration.standard(figures, costs, "A") == {
        "fuels": [{"name": "bunker", "measure": "L", "per_mwh": "15/2"}],  # 100 L ÷ 10 MWh × 150 ÷ 200.
        "vom": "400",
        "starts": {"startup": "9"},
    }

"""A cost statement's figures as the API takes them, for its answers and for the dossier."""

from addcom.claims.rules.statement import Figures, Invoice
from addcom.core.manila import stamp
from addcom.market.rules.intervals import end_time


def _invoice(own: Invoice) -> dict[str, object]:
    pointer = {} if own.document is None else {"document": own.document}
    return {
        "supplier": own.supplier,
        "invoice": own.invoice,
        "date": str(own.date),
        "amount": f"{own.amount:f}",
        **pointer,
    }


def as_sent(figures: Figures) -> dict[str, object]:
    fuels = [
        {
            "name": fuel.name,
            "measure": fuel.measure,
            "opening": {"quantity": f"{fuel.opening.quantity:f}", "amount": f"{fuel.opening.amount:f}"},
            "purchases": [{**_invoice(own), "quantity": f"{own.quantity:f}"} for own in fuel.purchases],
            "closing_quantity": f"{fuel.closing_quantity:f}",
        }
        for fuel in figures.fuels
    ]
    vom = figures.vom
    starts = [
        {
            "unit": own.unit,
            "kind": own.kind,
            "interval_end": stamp(end_time(own.slot)),
            "amount": f"{own.amount:f}",
        }
        for own in figures.starts
    ]
    return {
        "period": figures.period,
        "units": figures.units,
        "energy_mwh": f"{figures.energy_mwh:f}",
        "fuels": fuels,
        "vom": {"items": [_invoice(own) for own in vom.items]}
        if vom.rate is None
        else {"rate": f"{vom.rate:f}"},
        "starts": starts,
    }

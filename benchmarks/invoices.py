"""Reading made-up invoices, as text and as poor scans: what is proved, what is proposed, and at what cost."""

import io
import random
import resource
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pypdfium2
from PIL import Image, ImageChops, ImageFilter
from pydantic import TypeAdapter

from addcom.reading import contained
from addcom.reading.matching import Claimed, converted, match_invoice
from addcom.reading.pages import Contents
from addcom.reading.papers import Paper, papers_in
from addcom.reading.parting import plain
from benchmarks.harness import Bench
from benchmarks.invoice_layouts import HELD_OUT, TUNED, Layout, Sale, sale

AS_TEXT, AS_SCANS = 10, 3  # Invoices of each layout.
STORED = TypeAdapter(tuple[Contents, float])


def poor_scan(pdf: bytes, chance: random.Random) -> Image.Image:
    """Scan a page at 130 to 170 dpi: turned, askew, blurred, unevenly lit, noisy and over-compressed."""
    page = pypdfium2.PdfDocument(pdf)[0].render(scale=chance.uniform(130, 170) / 72).to_pil().convert("L")
    turn = chance.choice([0, 0, 90, 180, 270]) + chance.uniform(-5, 5)
    page = page.rotate(turn, Image.Resampling.BICUBIC, expand=True, fillcolor=225)
    page = page.filter(ImageFilter.GaussianBlur(chance.uniform(0.5, 0.9)))
    shade = Image.linear_gradient("L").resize(page.size).point(lambda level: 255 - level // 4)
    noise = Image.frombytes("L", page.size, chance.randbytes(page.width * page.height))
    stream = io.BytesIO()
    Image.blend(ImageChops.multiply(page, shade), noise, 0.12).save(stream, "JPEG", quality=35)
    return Image.open(stream)


def read(layout: Layout, count: int, scanned: bool, folder: Path) -> tuple[list[Sale], Contents, float]:
    """Read one PDF of several invoices, and give the CPU seconds that took. The folder keeps its words."""
    import weasyprint

    chance = random.Random(f"{layout.__name__} {scanned}")
    sales = [sale(chance) for _ in range(count)]
    pages = [layout(own) for own in sales]
    kept = folder / f"{layout.__name__}-{'scans' if scanned else 'text'}"
    if not (kept / "words.json").exists():
        kept.mkdir(exist_ok=True)
        printed = [weasyprint.HTML(string=own).render() for own in pages]
        content = printed[0].copy([page for own in printed for page in own.pages]).write_pdf()
        if scanned:
            first, *rest = (poor_scan(own.write_pdf(), chance) for own in printed)
            first.save(stream := io.BytesIO(), "PDF", save_all=True, append_images=rest, resolution=150)
            content = stream.getvalue()
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        contents = contained.read(content, ".pdf", kept)
        seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before
        (kept / "words.json").write_bytes(STORED.dump_json((contents, seconds)))
    return sales, *STORED.validate_json((kept / "words.json").read_bytes())


def true_line(own: Sale) -> Claimed:
    return Claimed(own.number, own.net, own.currency, own.quantity, own.measure)


def altered_lines(own: Sale, other: Sale) -> Iterator[Claimed]:
    """Alter a line as a careless or a greedy clerk would."""
    line = true_line(own)
    amounts = [own.net + step for step in (Decimal("0.01"), 1, 9000)] + [
        own.net * 10,
        own.gross,
        own.vat,
        other.net,
    ]
    yield from (replace(line, amount=amount) for amount in amounts)
    yield from (replace(line, number=number) for number in (own.number[:-1], own.number + "1", other.number))
    yield replace(line, currency="USD" if own.currency == "PHP" else "PHP")
    if own.quantity and other.quantity:
        quantities = {
            own.quantity / 10,
            own.quantity + 1,
            own.price,
            other.quantity,
            Decimal(2026),
            Decimal(own.day.day),
        }
        yield from (replace(line, quantity=quantity) for quantity in quantities - {own.quantity})


def fields_right(own: Sale, paper: Paper | None) -> dict[str, bool]:
    """Compare what is proposed. An open date is settled by the billing period, as it is for a statement."""
    amounts = paper.amounts if paper else None
    found = {
        "supplier": paper and plain(paper.supplier) == plain(own.supplier),
        "number": paper and paper.numbers and plain(paper.numbers[0].text) == plain(own.number),
        "date": paper
        and min(paper.days, key=lambda day: abs(day - own.day.replace(month=5, day=10)), default=None)
        == own.day,
        "amount": amounts and amounts.net == own.net,
        "currency": amounts and amounts.currency == own.currency,
    }
    if own.quantity:
        found["quantity"] = (
            amounts and amounts.quantity and converted(amounts.quantity, own.measure) == own.quantity
        )
    return {name: bool(right) for name, right in found.items()}


def score(layouts: list[Layout], count: int, scanned: bool, folder: Path) -> Counter[str]:
    tally: Counter[str] = Counter()
    for layout in layouts:
        sales, contents, seconds = read(layout, count, scanned, folder)
        papers = papers_in(contents.pages)
        tally["milliseconds"] += round(seconds * 1000)
        for page, (own, other) in enumerate(zip(sales, [*sales[1:], sales[0]], strict=True), 1):
            lines = [true_line(own), *altered_lines(own, other)]
            proved, *wrongly = (any(match_invoice(line, paper).proves for paper in papers) for line in lines)
            fields = fields_right(own, next((paper for paper in papers if paper.page == page), None))
            tally.update(lines=1, proved=proved, altered=len(wrongly), wrongly=sum(wrongly))
            tally.update(fields=len(fields), right=sum(fields.values()))
            if missed := [
                name
                for name, right in {**fields, "proof": proved, "refusal": not any(wrongly)}.items()
                if not right
            ]:
                print(f"    {layout.__name__}, page {page}: missed {', '.join(missed)}")
    return tally


def run(bench: Bench) -> None:
    for name, layouts in [("tuned", TUNED), ("held-out", HELD_OUT)]:
        for form, count in [("text", AS_TEXT), ("scans", AS_SCANS)]:
            print(f"  {len(layouts)} {name} layouts, as {form}")
            found = score(layouts, max(bench.scaled(count), 2), form == "scans", bench.data)
            print(
                "    {proved} of {lines} true lines proved, {wrongly} of {altered} altered; "
                "{right} of {fields} fields right".format_map(found)
            )
            bench.at_most("  True lines not proved, %", 100 - 100 * found["proved"] / found["lines"], 5)
            bench.at_most("  Altered lines proved", found["wrongly"], 0)
            bench.at_most("  Proposed fields wrong, %", 100 - 100 * found["right"] / found["fields"], 10)
            bench.at_most("  CPU seconds for a page", found["milliseconds"] / 1000 / found["lines"], 10)

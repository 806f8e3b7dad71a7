"""One sheet with every column, the network it means, and ways to write it."""

import io

from openpyxl import Workbook

import qnetlib as qn

ROWS = [
    ["product", "step", "station", "mean", "scv", "servers", "buffer", "mttf", "mttr"],
    ["A", 1, "mill", 0.45, 0.5, 2, None, 1200.5, 10],
    ["A", 2, 7, 1250.25, 1, None, 5, None, None],
    ["A", 3, "mill", 1.125, None, None, None, None, None],
    ["B", 1, 7, 0.3, 2, 1, 1500, None, None],
]
NETWORK = qn.Network(
    [
        qn.Product("A", ["mill", 7, "mill"], [0.45, 1250.25, 1.125], [0.5, 1, 1], buffers={7: 5}),
        qn.Product("B", [7], 0.3, 2, buffers=1500),
    ],
    arrival_rate=0.001,
    servers={"mill": 2},
    breakdowns={"mill": (1200.5, 10)},
)


def as_text(rows=ROWS, separator=",", cell=str):
    return "".join(separator.join("" if x is None else cell(x) for x in row) + "\n" for row in rows)


def as_workbook(**sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file := io.BytesIO())
    return file.getvalue()


def load_content(folder, content, name="shop.csv", **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    if not options.keys() & {"arrival_rate", "load", "population"} and not name.endswith(".toml"):
        options["arrival_rate"] = 0.001
    return qn.load(path, **options)

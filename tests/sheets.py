"""A small table, and what people and spreadsheets do to its export."""

import csv
import io

import openpyxl

from tests.harness import blobs, wait_until

NAMES = ["cat", "dog", "été"]


def table(start=0, stop=90, seed=0):
    """Row i has the ID i + 1 with leading zeros, and belongs to NAMES[i % 3]."""
    points = blobs(120, features=2, seed=seed)[0]
    return as_csv(
        [
            {"id": f"{i + 1:04}", "x": f"{points[i, 0]:.3f}", "y": f"{points[i, 1]:.3f}"}
            for i in range(start, stop)
        ]
    )


def as_csv(records, separator=",", encoding="utf-8"):
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), delimiter=separator)
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue().encode(encoding, "replace")


def _number(cell):
    try:
        return float(cell)
    except ValueError:
        return cell


def as_german_excel(records):
    """Sorted by label. Numbers lose their zeros and get commas, in a Windows code page."""

    def saved(cell):
        return cell if isinstance(_number(cell), str) else f"{float(cell):.11G}".replace(".", ",")

    ordered = sorted(records, key=lambda record: record["land_label"], reverse=True)
    return as_csv([{name: saved(cell) for name, cell in record.items()} for record in ordered], ";", "cp1252")


def as_workbook(records):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for cells in [list(records[0]), *([*map(_number, record.values())] for record in reversed(records))]:
        book.active.append(cells)
    book.save(file)
    return file.getvalue()


def edited(records, labels):
    return [
        record | {"land_label": labels.get(row, record["land_label"])} for row, record in enumerate(records)
    ]


def answers(server, session):
    records = enumerate(server.export(session, raw="true"))
    return {row: record["land_label"] for row, record in records if record["land_source"] == "answered"}


def send(server, session, content, name="labels.csv", **query):
    return server.api.post(f"/sessions/{session}/imports", files={"file": (name, content)}, params=query)


def imported(server, session, content, name="labels.csv", **query):
    response = send(server, session, content, name, **query)
    assert response.status_code == 200, response.text
    return response.json()


def grown(server, dataset, rows):
    """Waits until the dataset has that many rows."""
    url = f"/datasets/{dataset['id']}"
    wait_until(lambda: (now := server.api.get(url).json())["rows"] == rows and now["status"] == "ready")

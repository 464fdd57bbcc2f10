"""Check that a running server serves its pages and labels a dataset: `python scripts/smoke.py URL`."""

import csv
import html
import io
import os
import random
import re
import sys
import time

import httpx

GROUPS = ("near", "middle", "far")
ROWS = 150
PREPARE_SECONDS = 120
ASSET = re.compile(r"""<(?:script|link|img)\b[^>]*?\b(?:src|href)=["'](?!data:)([^"']+)""")


def require(condition: object, complaint: str) -> None:
    if not condition:
        sys.exit(complaint)


def call(client: httpx.Client, method: str, path: str, body: object = None) -> httpx.Response:
    response = client.request(method, path, json=body)
    require(response.is_success, f"{method} {path} gave {response.status_code}: {response.text[:300]}")
    return response


def check_page(client: httpx.Client, path: str) -> set[str]:
    """Fetch a page and each script, style sheet and picture that it names."""
    page = call(client, "GET", path)
    assets = {page.url.join(html.unescape(link)) for link in ASSET.findall(page.text)}
    require(assets, f"{path} names no script or style sheet.")
    for asset in assets:
        require(asset.netloc == page.url.netloc, f"{path} needs {asset}, so it does not work offline.")
        require(call(client, "GET", str(asset)).content, f"{asset} is empty.")
    return {str(asset) for asset in assets}


def upload_three_groups(client: httpx.Client) -> str:
    noise = random.Random(0)
    lines = [f"{row % 3 * 20 + noise.gauss(0, 1)},{row % 3 * 20 + noise.gauss(0, 1)}" for row in range(ROWS)]
    upload = {"file": ("groups.csv", "\n".join(["x,y", *lines]).encode())}
    dataset = client.post("/api/v1/datasets", files=upload).raise_for_status().json()
    deadline = time.monotonic() + PREPARE_SECONDS
    while dataset["status"] in ("queued", "preparing") and time.monotonic() < deadline:
        time.sleep(0.2)
        dataset = call(client, "GET", f"/api/v1/datasets/{dataset['id']}").json()
    require(dataset["status"] == "ready", f"The dataset did not become ready: {dataset}")
    return str(dataset["id"])


def check_labelling(client: httpx.Client, session: str) -> None:
    for _ in range(10):
        row = call(client, "POST", f"{session}/next").json()["row"]
        call(client, "PUT", f"{session}/answers/{row}", {"label": GROUPS[row % 3]})
    export = call(client, "GET", f"{session}/export?format=csv").content.decode("utf-8-sig")
    labels = [line["land_label"] for line in csv.DictReader(io.StringIO(export))]
    require(labels == [GROUPS[row % 3] for row in range(ROWS)], f"The export has wrong labels: {labels}")


def check_server(url: str) -> str:
    with httpx.Client(base_url=url, timeout=60, trust_env=False, follow_redirects=True) as client:
        if token := os.environ.get("LAND_TOKEN"):
            client.headers["Authorization"] = f"Bearer {token}"
        assets = (
            check_page(client, "/") | check_page(client, "/docs") | check_page(client, "/help/guides/team")
        )
        routes = call(client, "GET", "/openapi.json").json()["paths"]
        require("/api/v1/datasets" in routes, "The OpenAPI description lacks /api/v1/datasets.")
        dataset = upload_three_groups(client)
        session = call(client, "POST", "/api/v1/sessions", {"dataset_id": dataset}).json()["id"]
        check_labelling(client, f"/api/v1/sessions/{session}")
        assets |= check_page(client, f"/sessions/{session}")
        call(client, "DELETE", f"/api/v1/datasets/{dataset}")
    return f"served its pages and {len(assets)} static files, and labelled {ROWS} rows correctly"


if __name__ == "__main__":
    require(len(sys.argv) == 2, "Usage: python scripts/smoke.py URL")
    print(check_server(sys.argv[1]))

"""Count, time and log each request by its route's template, since a path or query may hold a secret."""

import logging
import time
from collections.abc import Mapping

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector, generate_latest
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.web.urls import route_templates

log = logging.getLogger("app.requests")
METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
SECONDS = (0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1, 2.5, 10, 60)


class Metrics:
    def __init__(self) -> None:
        registry = self._registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.requests = Counter(
            "land_requests", "Requests answered.", ["method", "route", "status"], registry=registry
        )
        self.seconds = Histogram(
            "land_request_seconds",
            "Time to a reply's last byte.",
            ["method", "route"],
            buckets=SECONDS,
            registry=registry,
        )
        self._datasets = Gauge("land_datasets", "Datasets by status.", ["status"], registry=registry)

    def text(self, datasets: Mapping[str, int]) -> bytes:
        for status, count in datasets.items():
            self._datasets.labels(status).set(count)
        return generate_latest(self._registry)


class RequestMetrics:
    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        status, started, static = 500, time.perf_counter(), scope["path"].startswith("/static/")

        async def send_and_note(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
            await send(message)

        try:
            return await self._app(scope, receive, send_and_note)
        finally:
            seconds = time.perf_counter() - started
            method = scope["method"] if scope["method"] in METHODS else "other"
            name = getattr(scope.get("route"), "name", "")
            route = "/static" if static else route_templates(scope["app"]).get(name, "unrouted")
            self._metrics.requests.labels(method, route, status).inc()
            self._metrics.seconds.labels(method, route).observe(seconds)
            level = logging.ERROR if status >= 500 else logging.INFO
            log.log(level, "%s %s %d %.0f ms", method, route, status, 1000 * seconds)

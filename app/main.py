"""The application factory."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import Depends, FastAPI
from threadpoolctl import threadpool_limits

from app import api, pages
from app.api import system
from app.resources import STATIC
from app.settings import ServerSettings
from app.store.trouble import require_writable
from app.web.access import Login, authorise
from app.web.errors import explain_errors
from app.web.guards import BodyLimit, BrowserGuard
from app.web.metrics import Metrics, RequestMetrics
from app.web.urls import HashedStaticFiles
from app.wiring import build_services


def create_app(settings: ServerSettings) -> FastAPI:
    services = build_services(settings)
    storage = services.storage
    require_writable(storage.datasets, storage.incoming, storage.locks)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        # A step's matrices are small: threads would only spin, and fight the workers for the cores.
        threadpool_limits(1, "blas")
        services.datasets.sweep()
        services.runner.start()
        services.model_runs.sender.start()
        yield
        services.model_runs.sender.stop()
        services.runner.stop()
        services.maps.stop()
        services.applying.workers.end()
        services.database.engine.dispose()

    app = FastAPI(
        title="LAND",
        summary="Label a whole dataset from a few dozen answers.",
        version=version("land-labelling"),
        servers=[{"url": settings.root_path}] if settings.root_path else None,
        docs_url=None,  # FastAPI's own pages load from a CDN
        redoc_url=None,
        redirect_slashes=False,  # its redirects would lose the prefix
        dependencies=[Depends(authorise)],
        lifespan=lifespan,
    )
    app.state.services = services
    app.state.static = HashedStaticFiles(STATIC)
    app.mount("/static", app.state.static, name="static")  # first: a page asks for dozens
    app.include_router(api.router)
    app.include_router(system.router)
    app.include_router(pages.router)
    explain_errors(app, pages.error_page)
    app.add_middleware(BodyLimit, limit=settings.max_request_bytes)
    app.add_middleware(Login, services=services)
    app.add_middleware(BrowserGuard, settings=settings)
    app.state.metrics = Metrics()
    app.add_middleware(RequestMetrics, metrics=app.state.metrics)
    return app

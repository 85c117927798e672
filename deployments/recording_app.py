"""The part of Prefect's server that records a flow run: its states, tasks, logs, artifacts and events.

The whole server takes longer to load than a small workspace takes to forecast. It has thirty routers, and services
for schedules, work pools and automations that a single run has no use for.
"""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from functools import cache

from fastapi import FastAPI, Request, Response
from prefect.logging.configuration import setup_logging
from prefect.server.api import admin, artifacts, csrf_token, events, flow_runs, flows, logs
from prefect.server.events.services.event_persister import EventPersister
from prefect.server.services.task_run_recorder import TaskRunRecorder
from starlette.types import Receive, Scope, Send


def create_recording_app() -> FastAPI:
    setup_logging()
    app = FastAPI(lifespan=_recording_events, exception_handlers={Exception: _as_prefect_would}, openapi_url=None)
    # A router is built when a request first reaches it, so the long ones come last.
    for module in (csrf_token, admin, logs, events, artifacts, flows, flow_runs):
        app.include_router(module.router, prefix="/api")
    app.mount("/api", _any_other_request)
    return app


@asynccontextmanager
async def _recording_events(_app: FastAPI) -> AsyncIterator[None]:
    """Tasks report themselves as events, which these two services store."""
    services = [EventPersister(), TaskRunRecorder()]
    running = [asyncio.create_task(service.start()) for service in services]
    try:
        yield
    finally:
        await asyncio.gather(*(service.stop() for service in services))
        await asyncio.gather(*running, return_exceptions=True)


async def _any_other_request(scope: Scope, receive: Receive, send: Send) -> None:
    await _whole_api()(scope, receive, send)


@cache
def _whole_api() -> FastAPI:
    from prefect.server.api.server import create_api_app

    return create_api_app()


async def _as_prefect_would(request: Request, error: Exception) -> Response:
    """It answers 503 when the database is busy, and the client then tries again."""
    from prefect.server.api.server import custom_internal_exception_handler

    return await custom_internal_exception_handler(request, error)

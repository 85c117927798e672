"""Runs a flow once, in this process."""

from __future__ import annotations

from contextlib import ExitStack
from datetime import datetime
from typing import TYPE_CHECKING, Literal

from deployments.prefect_api import prefect_api
from stlf_core.errors import StlfError
from stlf_core.store.runs import mark_unpublished
from stlf_core.store.working import check_usable
from stlf_core.workspace import Workspace

if TYPE_CHECKING:
    from stlf_core.pipeline.forecasting import ForecastSummary


def run_flow(
    workspace: Workspace, flow: Literal["daily", "hourly"], as_of: datetime | None, verbose: bool, reissue: bool = False
) -> ForecastSummary:
    check_usable(workspace)
    with ExitStack() as stack:
        try:
            stack.enter_context(prefect_api(workspace, verbose))
        except Exception:  # on a full disk the server fails first, before the run is on record
            mark_unpublished(workspace)
            raise
        import httpx

        from flows.daily import daily
        from flows.hourly import hourly

        try:
            return {"daily": daily, "hourly": hourly}[flow](str(workspace.folder), as_of, reissue)
        except httpx.HTTPError as error:
            mark_unpublished(workspace)
            raise StlfError(
                f"The Prefect server failed during the run ({type(error).__name__}). Check the server and its free "
                "disk space, and run again; nothing already stored is lost."
            ) from error

"""Runs a flow once, in this process."""

from __future__ import annotations

from datetime import datetime
from typing import TYPE_CHECKING, Literal

from deployments.prefect_api import prefect_api
from stlf_core.errors import StlfError
from stlf_core.store.working import check_usable
from stlf_core.workspace import Workspace

if TYPE_CHECKING:
    from stlf_core.pipeline.forecasting import ForecastSummary


def run_flow(
    workspace: Workspace, flow: Literal["daily", "hourly"], as_of: datetime | None, verbose: bool
) -> ForecastSummary:
    check_usable(workspace)
    with prefect_api(workspace, verbose):
        import httpx

        from flows.daily import daily
        from flows.hourly import hourly

        try:
            return {"daily": daily, "hourly": hourly}[flow](str(workspace.folder), as_of)
        except httpx.HTTPError as error:
            raise StlfError(
                f"The Prefect server failed during the run ({type(error).__name__}). Check the server and its free "
                "disk space, and run again; nothing already stored is lost."
            ) from error

"""Schedules, and the Prefect server that they need."""

import stlf_core  # noqa: F401  (switches telemetry off before Prefect loads)

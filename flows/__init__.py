"""The Prefect flows."""

import stlf_core  # noqa: F401  (switches telemetry off before Prefect loads)

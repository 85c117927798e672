"""Forecast and backtest pandas frames in a notebook, with no workspace and no Prefect; or query a workspace."""

from stlf.database import connect
from stlf.frames import backtest, clean, forecast
from stlf_core.errors import StlfError
from stlf_core.evaluation.results import Backtest

__all__ = ["Backtest", "StlfError", "backtest", "clean", "connect", "forecast"]

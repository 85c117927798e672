"""What Persaud's on-line models share: a tracker kept in the model's state."""

from typing import Annotated

import numpy as np
from pydantic import Field

from stlf_core.arrays import Ints
from stlf_core.clock import WEEK_HOURS
from stlf_core.estimators.tracking import Tracker
from stlf_core.models.base import State
from stlf_core.series.view import View

START_HOURS = 2 * WEEK_HOURS

# How many standard deviations of the recent errors a reading may be off and still count in full; inf is no gate.
GateDeviations = Annotated[float, Field(ge=1)]
GATE_DEVIATIONS = 5.0


def starting_hours(view: View) -> Ints:
    """The first two weeks of good, settled readings."""
    return np.flatnonzero(view.trusted[: view.settled])[:START_HOURS]


def tracker_in(state: State) -> Tracker:
    """It shares the state's arrays."""
    return Tracker(*(state[name] for name in Tracker._fields))


def noise_parameters(state: State) -> dict[str, float]:
    return {
        "measurement_noise_mw": float(np.sqrt(state["noise_variance"][0])),
        "base_drift_mw": float(np.sqrt(state["drift_variance"][0])),
    }

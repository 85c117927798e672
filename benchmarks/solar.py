"""What a location gains on the cases with solar, and how well `solar_mw` follows a metered farm.

python -m benchmarks.solar    (needs the `stentaway` and `solarhomes` cases under $STLF_SHARED/data)
"""

import json

import pandas as pd

from benchmarks.cases import SHARED, forecasts_and_actuals, read_case
from stlf_core.models.registry import build_model
from stlf_core.pipeline.from_frames import with_locations


def nmae_pct(table: pd.DataFrame) -> float:
    return float(100 * (table["forecast_mw"] - table["actual_mw"]).abs().mean() / table["actual_mw"].abs().mean())


def main() -> None:
    cases, model, tables = json.loads((SHARED / "data" / "cases.json").read_text()), build_model("blend", {}), {}
    for case in map(read_case, ("stentaway", "solarhomes")):
        all_data = case.series()
        for both in zip(all_data, with_locations(all_data, cases[case.name]["place"], case.clock), strict=True):
            without, table = (forecasts_and_actuals(model, data, case.plan()) for data in both)
            tables[both[0].name] = table.set_index("target_hour")
            share = table["solar_mw"].mean() / table["actual_mw"].abs().mean()
            print(f"{both[0].name}: nMAE {nmae_pct(without):.2f}, with a location {nmae_pct(table):.2f}; ", end="")
            print(f"solar_mw is {share:.1%} of the load's mean size")
    difference = (tables["demand"] - tables["demand_less_pv"]).dropna()
    true_mw, estimated_mw = difference["actual_mw"], -difference["solar_mw"]
    print(f"The farm: correlation {true_mw.corr(estimated_mw):.3f}, energy {estimated_mw.sum() / true_mw.sum():.1%}")


if __name__ == "__main__":
    main()

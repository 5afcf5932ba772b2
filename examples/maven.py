"""Score Murri's estimator on MAVEN's periapses.

    python examples/maven.py peri.csv out/maven

The input is Marek Slipski's extract of NGIMS Level 2 number densities (github.com/marek-slipski/NGIMS-hp).
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.constants import atomic_mass

import recon

MASSES = {"CO2": 44, "Ar": 40, "N2": 28, "CO": 28, "O": 16}


def score(source, out):
    """Rows above 200 km or without carbon dioxide are left out. Any other gas that is missing counts as none."""
    rows = pd.read_csv(source).replace(np.inf, np.nan)
    rows = rows[(rows.abundance_CO2 > 0) & (rows.alt < 200)]
    density = (
        1e6 * atomic_mass * sum(mass * rows[f"abundance_{gas}"].clip(lower=0).fillna(0) for gas, mass in MASSES.items())
    )
    Path(out).mkdir(parents=True, exist_ok=True)
    table = pd.DataFrame({"orbit": rows.orbit, "altitude [km]": rows.alt, "density [kg/m^3]": density})
    table.to_csv(Path(out) / "periapses.csv", index=False)
    result = recon.predict_orbits(Path(out) / "periapses.csv")
    recon.save(result, out)
    return result


if __name__ == "__main__":
    print(score(*sys.argv[1:3])[["log_error", "coverage"]].to_dataframe())

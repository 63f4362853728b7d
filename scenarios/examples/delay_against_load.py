"""The load at which delay passes 20 ms. Usage: delay_against_load.py [OUT [DROPS [NAME ...]]]"""

import sys
from functools import partial

import numpy as np
import pandas as pd

import pilotsim

LOADS = [80, 95, 110, 120, 135, 150]  # packets of 100 kbit a second, for each of 100 UEs
LIMIT_S = 0.02

out = sys.argv[1] if len(sys.argv) > 1 else "runs/delay-against-load"
drops = int(sys.argv[2]) if len(sys.argv) > 2 else 8
names = sys.argv[3:] or ["semi-random", "user-group", "scalable"]
scenario = pilotsim.load_scenario(
    "packets", {"drops": drops, "duration_s": 1.0, "sweep": {"traffic.packets_per_s": LOADS}}
)
entries = [{"name": name, "select": "max-weight", "max_active": 40} for name in names]
run = pilotsim.run(scenario, out, entries, jobs=None, overwrite=True)


def carried(name: str, delays: pd.DataFrame) -> pd.Series:
    """The load at which each column's delay passes the limit; infinite outside the sweep."""
    rising = np.log(delays.loc[name].cummax())
    return rising.apply(lambda each: np.interp(np.log(LIMIT_S), each, LOADS, -np.inf, np.inf))


def lead(name: str, delays: pd.DataFrame) -> pd.Series:
    return carried(name, delays) - carried(names[0], delays)


resampled = run.bootstrap("delay_p95_s")
print(f"Packets a second for each UE at {LIMIT_S:g} s, and the lead over {names[0]}:")
for name in names:
    load, ahead = (resampled.contrast(partial(each, name)) for each in (carried, lead))
    print(f"{name:18}", "{:6.1f} ({:.1f} to {:.1f})".format(*load), end="   ")
    print("{:+5.1f} ({:+.1f} to {:+.1f})".format(*ahead))

ax = pilotsim.plots.sweep(run, "delay_p95_ms", intervals=False)
ax.axhline(LIMIT_S * 1000, color="grey", linewidth=0.6)
pilotsim.plots.save(ax, f"{out}/delay-against-load.png", dpi=130)
print(f"Wrote {out}/delay-against-load.png")

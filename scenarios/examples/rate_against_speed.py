"""What a stale assignment costs the weakest users. Usage: rate_against_speed.py [OUT [DROPS]]"""

import sys

import pilotsim

out = sys.argv[1] if len(sys.argv) > 1 else "runs/rate-against-speed"
scenario = pilotsim.load_scenario(
    "pedestrian",
    {
        "drops": int(sys.argv[2]) if len(sys.argv) > 2 else 20,
        "duration_s": 4.0,
        "radio.pilots": 10,
        "radio.block_duration_s": 0.005,  # fewer draws; without ageing, the mean rate is the same
        "log.every_blocks": 20,
        "sweep": {"mobility.speed_mps": [1.4, 5, 15, 30]},
    },
)
periods = [
    {"name": "fair-search", "label": f"every {period_s:g} s", "period_s": period_s}
    for period_s in (0.1, 0.5, 2.0)
]
run = pilotsim.run(scenario, out, periods, jobs=None, overwrite=True)

# Over a whole drop, a fast UE averages good and bad spots. So each 0.2 s counts as a UE of its own.
rates = run.ue_rates(window_s=0.2)
rates["ue"] = rates.groupby(["time_s", "ue"]).ngroup()
summary = pilotsim.summarize(rates.drop(columns="time_s"), metrics="p5")

ax = pilotsim.plots.sweep(summary, "p5", size=(6, 3.3))
ax.set_title("fair-search rescheduled; rates over 0.2 s", fontsize=9)
pilotsim.plots.save(ax, f"{out}/rate-against-speed.png", dpi=140)
print(summary.round(3))
print(f"Wrote {out}/rate-against-speed.png")

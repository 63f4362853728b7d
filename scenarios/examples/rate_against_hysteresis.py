"""What hysteresis gains if handovers take time. Usage: rate_against_hysteresis.py [OUT [DROPS]]"""

import sys

import numpy as np

import pilotsim

MARGIN, SPEED = "schedulers.*.hysteresis_db", "mobility.speed_mps"


class Strongest(pilotsim.LargeScaleScheduler):
    """Each UE keeps its pilot, and is served by the RRHs that it hears best."""

    rrhs: int = 3

    def solve(self, state: pilotsim.NetworkState) -> pilotsim.Assignment:
        rank = np.argsort(-state.gains, axis=0).argsort(axis=0)
        index = state.ue_ids % state.n_pilots
        return pilotsim.Assignment.from_indices(index, state.n_pilots, rank < self.rrhs)


out = sys.argv[1] if len(sys.argv) > 1 else "runs/rate-against-hysteresis"
scenario = pilotsim.load_scenario(
    "pedestrian",
    {
        "drops": int(sys.argv[2]) if len(sys.argv) > 2 else 12,
        "duration_s": 4.0,
        "propagation.update_interval_s": 0.05,
        "measurement": {"averaging_s": 0.1, "error_db": 3},
        "handover.link_setup_s": 0.2,
        "radio.block_duration_s": 0.01,  # fewer draws; without ageing, the mean rate is the same
        "log.every_blocks": 100,
        "schedulers": [{"name": Strongest(), "label": "three strongest"}],
        "sweep": {SPEED: [1.4, 10, 30], MARGIN: [0, 2, 4, 7, 10, 15]},
    },
)
run = pilotsim.run(scenario, out, jobs=None, overwrite=True)
metrics = ["mean_rate", "handovers_per_ue_s", "ping_pong_share"]
print(pilotsim.headline(run.summary(metrics), metrics).to_string())

# Drops differ far more than margins do, so each margin is compared with none on the same drops.
gains = run.compare({MARGIN: 0}, "mean_rate").reset_index()
(ax,) = pilotsim.plots.subplots(1, size=(6, 3.3))
for speed_mps, rows in gains.groupby(SPEED):
    margins = [0, *rows[MARGIN]]
    gain, low, high = ([0, *(100 * rows[f"ratio{end}"] - 100)] for end in ("", "_low", "_high"))
    ax.plot(margins, gain, marker="o", label=f"{speed_mps:g} m/s")
    ax.fill_between(margins, low, high, alpha=0.2)
ax.axhline(0, color="grey", linewidth=0.8)
ax.set(xlabel="Hysteresis (dB)", ylabel="Mean rate, against no hysteresis (%)")
pilotsim.plots.save(pilotsim.plots.finish(ax), f"{out}/rate-against-hysteresis.png", dpi=140)
print(f"Wrote {out}/rate-against-hysteresis.png")

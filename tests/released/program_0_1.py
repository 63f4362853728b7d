"""A user's program against release 0.1. It uses each name that the docs or an `__all__` had.

It prints its figures as JSON. figures_0_1.json holds what it printed at commit ba85a06.
Never edit it to follow a change: it stands for programs that we can't edit.
"""

import importlib
import itertools
import json
import sys
from pathlib import Path

import numpy as np

import analysis
import scenarios
import schedulers
import schedulers.topology
import simulator
from scenarios.examples.own_scheduler import WeakestFirst
from schedulers import Assignment, LargeScaleScheduler, NetworkState, Scheduler, register, topology
from schedulers.fair_search import FairSearch
from schedulers.lrmc import Lrmc
from schedulers.smwim import Smwim
from schedulers.topology import TopologicalScheduler
from simulator.mobility import GaussMarkov

EXPORTS = {
    "simulator": """Assignment Evaluation Geometry InputError LargeScaleScheduler Mobility
        NetworkState PathLoss Placement Processing Radio Region Scheduler SchedulerError Setup
        evaluate rate_bound register_downlink_power register_mobility register_path_loss
        register_placement register_processing register_uplink_power""",
    "simulator.mobility": """GaussMarkov Manhattan Mobility RandomDirection RandomWaypoint Static
        Waypoint""",
    "schedulers": """PAPER_SIX Assignment LargeScaleScheduler NetworkState Scheduler available
        create register""",
    "schedulers.fair_search": "FairSearch",
    "schedulers.lrmc": "Lrmc",
    "schedulers.smwim": "Smwim",
    "schedulers.topology": """Plan Share TopologicalScheduler by_priority by_ue conflict_graph
        decodes estimation_pattern first_fit graph link_weights share_pilots thinning_info""",
    "scenarios": "Scenario available load run",
    "scenarios.readers": "read_inputs",
    "analysis": """METRICS Bootstrap IncompleteRunWarning Interval Run RunError bootstrap compare
        headline interval load notes plots summarize to_csv to_latex to_pdf write_report""",
    "analysis.plots": """COLOURS animate colour error_cdf line_style network_map pilot_matrix
        rate_cdf sweep timeline to_pdf""",
}
for module, names in EXPORTS.items():
    for name in names.split():
        getattr(importlib.import_module(module), name)
assert schedulers.smwim.Smwim is Smwim


@register("round-robin")
class RoundRobin(Scheduler):
    offset: int = 0

    def assign(self, state: NetworkState) -> Assignment:
        seen = state.last_rates.sum() + state.time_s + state.radio.pilots
        index = (np.arange(state.n_ues) + self.offset) % state.n_pilots
        return Assignment.from_indices(index, state.n_pilots, None, {"seen": seen})


class Mixing(LargeScaleScheduler):
    def solve(self, state):
        return Assignment(state.rng.random((state.n_ues, 2)), state.gains > np.median(state.gains))


@register("strongest-first")
class StrongestFirst(TopologicalScheduler):
    estimated: topology.Share = 0.05

    def plan(self, state, links):
        pattern = topology.estimation_pattern(state.gains, links, self.estimated)
        order = topology.by_priority(state.gains, pattern)
        pilots, kept = topology.first_fit(links, order, state.n_pilots)
        assert topology.decodes(pilots, links, kept).all()
        return topology.Plan(pilots, kept, topology.thinning_info(pattern, kept))


@simulator.register_mobility("shuttle")
class Shuttle(simulator.Mobility):
    trip_s: float = 60.0

    def waypoints(self, start, region, rng):
        middle = region.corner + region.side_m / 2
        for trip, (x, y) in enumerate(itertools.cycle([start, middle])):
            yield trip * self.trip_s, x, y


@simulator.register_path_loss("free-space")
class FreeSpace(simulator.PathLoss):
    def gain_db(self, geometry):
        return 147.55 - 20 * np.log10(geometry.distance_3d_m * geometry.carrier_hz)


@simulator.register_placement("hotspot")
class Hotspot(simulator.Placement):
    spread_m: float = 50.0

    def place(self, count, region, rng):
        return region.corner + region.side_m / 2 + rng.normal(0, self.spread_m, (count, 2))


@simulator.register_processing("phase-only")
class PhaseOnly(simulator.Processing):
    def direct(self, estimates):
        return np.exp(1j * np.angle(estimates))

    def downlink_scale(self, norms):
        assert self.setup.estimator.error_covariance.shape[:2] == self.setup.serving.shape
        return super().downlink_scale(norms) * np.sqrt(self.setup.uplink_w / 0.1)


@simulator.register_downlink_power("favour-weak")
def favour_weak(setup):
    return setup.estimator.power / setup.gains.sum(axis=0)


@simulator.register_uplink_power("half")
def half(setup):
    return np.full(setup.gains.shape[1], 0.5)


out, figures = Path(sys.argv[1]), {}
SMALL = {"rrhs.count": 12, "ues.count": 6, "radio.pilots": 3, "duration_s": 0.12, "drops": 2}
METRICS = ["sum_rate", "p5", "p50_bound", "jain", "nmse", "pilots_used", "link_changes_per_s"]


def note(name, run, metrics=METRICS):
    figures[name] = run.summary(metrics)[metrics].to_numpy().ravel().tolist()
    return run


built_in = [*schedulers.PAPER_SIX, "scalable", "hungarian", "coloring", "coded-multicast"]
objects = [FairSearch(), RoundRobin(offset=1), Mixing(), WeakestFirst(n_rrhs=3), "strongest-first"]
objects += [{"name": Smwim(kappa=1), "label": "slow", "period_s": 0.05, "pilots": 2}]
objects += [{"name": Lrmc(align=False), "label": "plain"}]
run = note(
    "schedulers", scenarios.run(scenarios.load("pedestrian", SMALL), out / "a", built_in + objects)
)

models = {
    "mobility": {"model": "shuttle", "trip_s": 5},
    "propagation.model": FreeSpace(),
    "ues.layout": "hotspot",
    "radio": {"processing": "phase-only", "power": "favour-weak", "uplink_power": "half"},
    "radio.uplink_share": 0.5,
    "radio.moment_draws": 50,
}
both_ways = [*METRICS, "ul_sum_rate", "ul_p5_bound"]
note("models", scenarios.run(SMALL | models, out / "b", ["scalable"], jobs=2), both_ways)

book = {
    "mobility.model": GaussMarkov(speed_mps=20),
    "log.every_blocks": 10,
    "radio.uplink_power": "fractional",
    "sweep": {"radio.processing": ["mr", "lp-mmse", "p-mmse"]},
}
swept = note(
    "book", scenarios.run(scenarios.load("cell-free-book", SMALL | book), out / "c"), both_ways
)
note("pedestrian", scenarios.run(scenarios.load("pedestrian", {"drops": 1}), out / "d"))

gains = [[1e-9, 1e-12], [1e-11, 1e-10]]
state = NetworkState.from_gains(gains, n_pilots=1, seed=0)
assignment = schedulers.create("scalable").assign(state)
assert state.followed_by(assignment, gains).carried is assignment
radio = simulator.Radio(uplink_share=0.5, uplink_power="max-min")
result = simulator.evaluate(gains, assignment, radio, blocks=100, seed=0)
fields = "dl_rate dl_rate_bound nmse nmse_expected ul_rate ul_rate_bound transmit_power_w served"
figures["evaluate"] = np.hstack([getattr(result, name).ravel() for name in fields.split()]).tolist()
figures["rate_bound"] = simulator.rate_bound(gains, assignment, simulator.Radio()).tolist()

loaded = analysis.load(out / "a")
part = loaded.filter(scheduler=["smwim", "scalable"], drop=range(2), time_s=(0.05, None))
lead = loaded.bootstrap("p10").contrast(lambda m: m.loc["smwim"] - m.loc["scalable"])
figures["analysis"] = [
    *part.compare("smwim", ["sum_rate"])[["difference", "ratio_high"]].iloc[0],
    *analysis.summarize(part.ue_rates(), part.drop_means())["p90"],
    *analysis.compare(part.ue_rates(), None, baseline="smwim", metrics="p50")["difference"],
    *analysis.bootstrap(part.ue_rates(), part.drop_means(), "p5").estimate,
    *lead,
    *(len(getattr(loaded, name)) for name in ("ues", "blocks", "assignments", "positions", "rrhs")),
    len(part.summary("p5", window_s=0.02)),
    sum(map(len, loaded.batches("ues", ["dl_rate"]))),
]
summary = part.summary()
assert "±" in analysis.to_csv(analysis.headline(summary))
assert analysis.notes(summary)[0] in analysis.to_latex(summary).replace("\\%", "%")
analysis.to_pdf([analysis.plots.rate_cdf(part), analysis.plots.sweep(swept, "p5")], out / "a.pdf")
assert analysis.write_report(part).is_file()
print(json.dumps(figures))

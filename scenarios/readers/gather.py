"""Reads all files of a scenario, and checks them against each other."""

from scenarios.readers.gains import read_gains
from scenarios.readers.geography import to_one_plane
from scenarios.readers.sites import to_sites
from scenarios.readers.source import Source
from scenarios.readers.tables import read_table
from scenarios.readers.traces import read_samples, to_trace
from simulator import limits
from simulator.world.inputs import Inputs
from simulator.world.settings import Settings


def read_inputs(settings: Settings) -> Inputs:
    """What the files hold, in metres and linear gains. A mistake in one raises InputError."""
    files = {}
    if settings.rrhs.file:
        files["rrhs"] = read_table(Source("rrhs", settings.rrhs), timed=False, limit=limits.RRHS)
    if settings.ues.file:
        files["ues"] = read_table(Source("ues", settings.ues), timed=False, limit=limits.UES)
    if settings.mobility.file:
        files["mobility"] = read_samples(Source("mobility", settings.mobility))
    if files:
        to_one_plane(list(files.values()))
    sites = to_sites(files["rrhs"], are_ues=False) if "rrhs" in files else None
    users = to_sites(files["ues"], are_ues=True) if "ues" in files else None
    trace = to_trace(files["mobility"]) if "mobility" in files else None
    gains = read_gains(settings, sites, users) if settings.propagation.file else None
    return Inputs(sites, users, trace, gains)

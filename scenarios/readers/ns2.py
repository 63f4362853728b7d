"""Reads an ns-2 movement file, and plays its commands to get each node's path."""

import collections
import math
import re
from array import array
from collections.abc import Callable, Iterator

import numpy as np

from scenarios.readers import geography, text
from scenarios.readers.numbers import Numbers
from scenarios.readers.points import Points
from scenarios.readers.source import Source
from scenarios.readers.times import Times
from scenarios.readers.units import require_unit
from simulator.arrays import Floats
from simulator.mobility.files import PositionFileKeys

SIGNS = re.compile(r"\$(ns|node)_?[\s(]")
_ACTION = (
    r"\\?\$node_?\((?P<node>[^)\s]+)\)\s+"
    r"(?:set\s+(?P<axis>[XYZ])_\s+(?P<value>[^\s\"}]+)"
    r"|switch\s+(?P<switch>(?i:on|off))"
    r"|setdest\s+(?P<x>\S+)\s+(?P<y>\S+)\s+(?P<speed>[^\s\"}]+))"
)
COMMAND = re.compile(
    rf"(?:\$ns_?\s+at\s+(?P<time>\S+)\s+[\"{{]\s*)?{_ACTION}(?(time)\s*[\"}}])\s*(?:;?\s*#.*|;)?"
)
GOD = re.compile(r"\$god_|^set\s+god_")
JUMP_S = 1e-6
Sample = tuple[float, float, float, int]
"""Time, x, y and the line that caused it."""
Ruler = Callable[[complex, complex], float]
"""The way between two places, in the unit of the speeds."""


class _Node:
    def __init__(self) -> None:
        self.start = [math.nan, math.nan]
        self.line = 0
        self.flat = array("d")
        self.switches: list[tuple[float, bool]] = []

    def commands(self) -> Floats:
        """Rows of time, x, y, speed and line, by time. A jump has only x or y, and no speed."""
        rows = np.asarray(self.flat).reshape(-1, 5)
        return rows[np.argsort(rows[:, 0], kind="stable")]

    def spans(self) -> list[tuple[float, float]]:
        """From when to when it is switched on. Before its first switch it is the opposite."""
        switches = sorted(self.switches, key=lambda switch: switch[0])
        spans = [] if switches and switches[0][1] else [(-math.inf, math.inf)]
        for time_s, on in switches:
            is_on = bool(spans) and spans[-1][1] == math.inf
            if is_on and not on:
                spans[-1] = spans[-1][0], time_s
            elif on and not is_on:
                at_once = spans and time_s - spans[-1][1] < JUMP_S
                spans.append((spans.pop()[0] if at_once else time_s, math.inf))
        return [(on_s, off_s) for on_s, off_s in spans if off_s > max(on_s, 0)]


def read_ns2(source: Source[PositionFileKeys]) -> Points:
    """Nodes are present while switched on, or in SUMO's export while they have commands."""
    nodes = _parse(source)
    commands = {name: node.commands() for name, node in nodes.items()}
    commanded = [rows for rows in commands.values() if len(rows)]
    switched = [time_s for node in nodes.values() for time_s, _ in node.switches]
    if not commanded and not switched:
        raise source.error("no node moves. For fixed UEs, give a table of x and y in [ues]")
    points = Points(source)
    if not source.keys.unit:
        places = np.vstack([[n.start for n in nodes.values()], *(r[:, 1:3] for r in commanded)])
        if len(places := places[~np.isnan(places).any(axis=1)]):
            require_unit(source, places)
        points.unit = "m"
    ruler: Ruler = geography.metres_between if source.keys.unit == "deg" else _straight
    passing = source.keys.presence == "commands"
    if source.keys.presence is None and not switched:
        passing = _is_sumo_export(nodes, commands, ruler)
    source.notes.append(_presence_in_words(passing, bool(switched)))

    first_s = min((rows[0, 0] for rows in commanded), default=0.0) if passing else 0.0
    paths: dict[str, np.ndarray] = {}
    for name, node in nodes.items():
        rows = commands[name]
        from_s = rows[0, 0] if passing and len(rows) else first_s
        samples = _play(source, name, node, rows, from_s, ruler, finish=not passing)
        paths[name] = np.fromiter(samples, np.dtype((float, 4)))
    spans = {name: node.spans() for name, node in nodes.items()}
    ends = [min(paths[name][-1, 0], own[-1][1]) for name, own in spans.items() if own]
    end_s = max([*ends, *switched])
    points.returns = []
    for name in nodes:
        path = paths.pop(name)
        until_s = path[-1, 0] if passing and len(commands[name]) else end_s
        for on_s, off_s in spans[name]:
            points.returns.append(len(points))
            for time_s, x, y, line in _part(path, max(on_s, path[0, 0]), min(off_s, until_s)):
                points.add(name, x, y, time_s, int(line))
    if not points:
        raise source.error("no node is ever switched on")
    last_s = max([*switched, *(rows[-1, 0] for rows in commanded)])
    points.last_command_s = float(last_s - points.values.min())
    Times(source, Numbers(source), unit_s=1.0).finish(points)
    return points


def _straight(one: complex, other: complex) -> float:
    return abs(other - one)


def _presence_in_words(passing: bool, switched: bool) -> str:
    if passing:
        return 'ns-2, present from first to last command (presence = "commands")'
    if switched:
        return "ns-2, present while switched on"
    return 'ns-2, present until the last move ends (presence = "throughout")'


def _is_sumo_export(nodes: dict[str, _Node], commands: dict[str, Floats], ruler: Ruler) -> bool:
    """SUMO first sends a car to where it stands, and then in every step to where it has got."""
    moving = {name: rows for name, rows in commands.items() if len(rows)}
    if any(rows[0, 1:3].tolist() != nodes[name].start for name, rows in moving.items()):
        return False
    if len({rows[0, 0] for rows in moving.values()}) > 1:
        return True
    # Other programs may open with a stand-still too, but for all nodes at once.
    if max(map(len, moving.values())) < 3:
        return False
    pairs = np.vstack([np.hstack((rows[:-1], rows[1:]))[:50] for rows in moving.values()])
    steps_s, fitting = pairs[:, 5] - pairs[:, 0], 0
    if len(pairs) >= 6 and np.ptp(steps_s) < JUMP_S:
        return True
    for t0, x0, y0, _, _, t1, x1, y1, speed, _ in pairs[:1000].tolist():
        way = ruler(complex(x0, y0), complex(x1, y1))
        fitting += math.isclose(way, speed * (t1 - t0), rel_tol=0.25, abs_tol=0.5)
    return fitting > len(pairs[:1000]) / 2


def _part(path: Floats, from_s: float, to_s: float) -> list[list[float]]:
    """The samples of a path between two times, with one at each end."""
    if to_s < from_s:
        return []
    first = np.searchsorted(path[:, 0], from_s, side="right")
    stop = np.searchsorted(path[:, 0], to_s)

    def at(time_s: float, after: np.integer) -> list[float]:
        near = path[max(0, int(after) - 1) : after + 1]
        x, y = (float(np.interp(time_s, near[:, 0], near[:, axis])) for axis in (1, 2))
        return [time_s, x, y, near[-1, 3]]

    return [at(from_s, first), *path[first:stop].tolist(), at(to_s, stop)]


def _parse(source: Source[PositionFileKeys]) -> dict[str, _Node]:
    numbers = Numbers(source)
    nodes: dict[str, _Node] = collections.defaultdict(_Node)
    for line, raw in enumerate(text.lines(source), 1):
        content = raw.strip()
        if not content or content.startswith(("#", "```")) or GOD.search(content):
            continue
        command = COMMAND.fullmatch(content)
        if not command:
            cause = "is cut off, or is no `set X_`, `set Y_`, `setdest` or `switch` of a node"
            raise source.error(f"'{content:.80}' {cause}", line)
        if command["axis"] == "Z":
            continue
        node = nodes[command["node"]]
        node.line = node.line or line
        time_s = numbers.read(command["time"] or "0", "the time", line)
        if command["switch"]:
            node.switches.append((time_s, command["switch"].lower() == "on"))
        elif command["axis"]:
            axis = "XY".index(command["axis"])
            value = numbers.read(command["value"], command["axis"], line)
            if command["time"]:
                x, y = (math.nan, value) if axis else (value, math.nan)
                node.flat.extend((time_s, x, y, math.nan, line))
            elif math.isnan(node.start[axis]) or node.start[axis] == value:
                node.start[axis] = value
            else:
                raise source.error(f"node {command['node']} starts in two places", line)
        else:
            x, y, speed = (numbers.read(command[key], key, line) for key in ("x", "y", "speed"))
            if speed < 0:
                raise source.error(f"the speed {speed:g} is negative", line)
            node.flat.extend((time_s, x, y, speed, line))
        if time_s < 0:
            raise source.error(f"the time {time_s:g} is negative", line)
    return nodes


def _play(
    source: Source,
    name: str,
    node: _Node,
    commands: Floats,
    now_s: float,
    ruler: Ruler,
    finish: bool,
) -> Iterator[Sample]:
    """A sample at each command and each arrival; with `finish`, also at the last arrival."""
    here = target = complex(*node.start)
    arrival_s, line = now_s, node.line

    def sample(time_s: float) -> Sample:
        if math.isnan(abs(here)):
            raise source.error(f"node {name} has no start: `set X_` or `set Y_` is missing", line)
        return time_s, here.real, here.imag, line

    for row in commands:
        time_s, x, y, speed, command_line = row.tolist()
        if time_s > now_s:
            yield sample(now_s)
            # A trace has one place for each instant, so a jump takes a moment.
            until_s = time_s - JUMP_S if math.isnan(speed) else time_s
            if arrival_s >= until_s > now_s:
                here += (target - here) * (until_s - now_s) / (arrival_s - now_s)
            elif arrival_s < until_s:
                moved, here = here != target, target
                if moved and (reached_s := max(arrival_s, now_s + JUMP_S)) < until_s - JUMP_S:
                    yield sample(reached_s)
            if now_s < until_s < time_s:
                yield sample(until_s)
        now_s, line = time_s, int(command_line)
        if math.isnan(speed):
            here = complex(x, here.imag) if math.isnan(y) else complex(here.real, y)
        target = complex(x, y) if speed > 0 else here
        arrival_s = now_s + (ruler(here, target) / speed if speed > 0 else 0.0)
    yield sample(now_s)
    if finish and arrival_s > now_s:
        here = target
        yield sample(max(arrival_s, now_s + JUMP_S))

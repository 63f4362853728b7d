"""Reads an ns-2 movement file, and plays its commands to get each node's path."""

import collections
import math
import re
from array import array
from collections.abc import Iterator

import numpy as np

from scenarios.readers import text
from scenarios.readers.numbers import Numbers
from scenarios.readers.points import Points
from scenarios.readers.source import Source
from scenarios.readers.times import Times
from simulator.arrays import Floats
from simulator.mobility.files import PositionFileKeys

SIGNS = re.compile(r"\$(ns|node)_?[\s(]")
_ACTION = (
    r"\\?\$node_?\((?P<node>[^)\s]+)\)\s+"
    r"(?:set\s+(?P<axis>[XYZ])_\s+(?P<value>[^\s\"}]+)"
    r"|setdest\s+(?P<x>\S+)\s+(?P<y>\S+)\s+(?P<speed>[^\s\"}]+))"
)
COMMAND = re.compile(
    rf"(?:\$ns_?\s+at\s+(?P<time>\S+)\s+[\"{{]\s*)?{_ACTION}(?(time)\s*[\"}}])\s*(?:;?\s*#.*|;)?"
)
JUMP_S = 1e-6
Sample = tuple[float, float, float, int]
"""Time, x, y and the line that caused it."""


class _Node:
    def __init__(self) -> None:
        self.start = [math.nan, math.nan]
        self.line = 0
        self.flat = array("d")

    def commands(self) -> Floats:
        """Rows of time, x, y, speed and line, by time. A jump has only x or y, and no speed."""
        rows = np.asarray(self.flat).reshape(-1, 5)
        return rows[np.argsort(rows[:, 0], kind="stable")]


def read_ns2(source: Source[PositionFileKeys]) -> Points:
    """Nodes are present throughout, unless the file is an export of passing traffic.

    SUMO marks a car's entry by sending it to where it stands. If every node that has commands
    begins so, each is present from its first command to its last.
    """
    nodes = _parse(source)
    commands = {name: node.commands() for name, node in nodes.items() if node.flat}
    if not commands:
        raise source.error("no node moves. For fixed UEs, give a table of x and y in [ues]")
    passing = all(rows[0, 1:3].tolist() == nodes[name].start for name, rows in commands.items())
    first_s = min(rows[0, 0] for rows in commands.values()) if passing else 0.0
    points = Points(source)
    points.unit = "m"
    last: dict[str, Sample] = {}
    for name, node in nodes.items():
        rows = commands.get(name, np.empty((0, 5)))
        from_s = rows[0, 0] if passing and len(rows) else first_s
        for sample in _play(source, name, node, rows, from_s, finish=not passing):
            time_s, x, y, line = last[name] = sample
            points.add(name, x, y, time_s, line)
    end_s = max(sample[0] for sample in last.values())
    for name, (_, x, y, line) in last.items():
        if not passing or name not in commands:
            points.add(name, x, y, end_s, line)
    points.values[:] = Times(source, Numbers(source), unit_s=1.0).from_zero(points.values)
    return points


def _parse(source: Source[PositionFileKeys]) -> dict[str, _Node]:
    numbers = Numbers(source)
    nodes: dict[str, _Node] = collections.defaultdict(_Node)
    for line, raw in enumerate(text.lines(source), 1):
        content = raw.strip()
        if not content or content.startswith(("#", "```")) or "$god_" in content:
            continue
        command = COMMAND.fullmatch(content)
        if not command:
            cause = "is cut off, or is no `set X_`, `set Y_` or `setdest` of a node"
            raise source.error(f"'{content:.80}' {cause}", line)
        if command["axis"] == "Z":
            continue
        node = nodes[command["node"]]
        node.line = node.line or line
        time_s = numbers.read(command["time"] or "0", "the time", line)
        if command["axis"]:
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
    source: Source, name: str, node: _Node, commands: Floats, now_s: float, finish: bool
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
                here = target
                if now_s + JUMP_S < arrival_s < until_s - JUMP_S:
                    yield sample(arrival_s)
            if now_s < until_s < time_s:
                yield sample(until_s)
        now_s, line = time_s, int(command_line)
        if math.isnan(speed):
            here = complex(x, here.imag) if math.isnan(y) else complex(here.real, y)
        target = complex(x, y) if speed > 0 else here
        arrival_s = now_s + (abs(target - here) / speed if speed > 0 else 0.0)
    yield sample(now_s)
    if finish and arrival_s > now_s + JUMP_S:
        here = target
        yield sample(arrival_s)

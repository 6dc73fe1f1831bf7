"""Small MATPOWER grids, written row by row."""

from dataclasses import replace

import hybrid
from hybrid.grid import Tap


def bus(number, kind=1, mw=0, mvar=0, vm=1, va=0, vmin=0.9, vmax=1.1):
    return number, kind, mw, mvar, 0, 0, 1, vm, va, 100, 1, vmax, vmin


def generator(at, mw=0, mvar=0, vm=1.02, q=(-300, 300), p=(0, 999)):
    return at, mw, mvar, q[1], q[0], vm, 100, 1, p[1], p[0]


def branch(start, end, r, x, ratio=0, shift=0):
    return start, end, r, x, 0, 0, 0, 0, ratio, shift, 1, -360, 360


def written(path, buses, generators, branches):
    text = "function mpc = grid\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in (("bus", buses), ("gen", generators), ("branch", branches)):
        lines = "".join(" ".join(map(str, row)) + ";\n" for row in rows)
        text += f"mpc.{name} = [\n{lines}];\n"
    path.write_text(text)
    return hybrid.load(path)


def feeder_with_new_busbar(path):
    """A solved feeder, and a bus at 1 p.u. and 0 degrees behind a coupler."""
    buses = [bus(1, 3, vm=1.1), bus(2, vm=1.0701, va=-2.97), bus(3, mw=80, vm=1.0371, va=-15.46)]
    branches = [branch(1, 2, 0.02, 0.08), branch(2, 3, 0.01, 0.3), branch(3, 4, 0, 0)]
    return written(path, [*buses, bus(4)], [generator(1)], branches)


def feeder_with_shift(path, degrees=150):
    buses = [bus(1, 3), bus(2), bus(3, mw=60, mvar=25), bus(4, mw=10, mvar=3)]
    shifter = branch(2, 3, 0.01, 0.1, ratio=1, shift=degrees)
    branches = [branch(1, 2, 0.02, 0.08), shifter, branch(3, 4, 0.01, 0.03)]
    return written(path, buses, [generator(1)], branches)


def short_of_generation(path, load=200, most=999):
    """The slack has a Pmax of 50 MW, and the other generator is scheduled at 20 MW."""
    units = [generator(1, mw=25, p=(0, 50)), generator(2, mw=20, p=(0, most))]
    return written(path, [bus(1, 3), bus(2, 2, load, 30)], units, [branch(1, 2, 0.02, 0.08)])


def fixed_source(path):
    """A source at 1.02 p.u. feeds bus 3, whose Vmin lies between two steps of the tap."""
    buses = [bus(1, 3, vmin=1.02, vmax=1.02), bus(2), bus(3, 1, 60, 25, vmin=0.97, vmax=1.05)]
    branches = [branch(1, 2, 0.02, 0.08), branch(2, 3, 0.01, 0.1)]
    study = written(path, buses, [generator(1)], branches)
    steps = tuple(0.9 + 0.0125 * step for step in range(17))
    return replace(study, taps=(Tap(branch=1, controlled_bus=2, initial=1.0, values=steps),))

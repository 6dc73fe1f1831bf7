"""The derivatives and the solvers of one program."""

from dataclasses import dataclass
from functools import cached_property

from hybrid.grid import Ints
from hybrid.runtime.clock import Clock
from hybrid.solvers.bridge import Bridge
from hybrid.solvers.elastic import with_elastic_bounds
from hybrid.solvers.ipopt import Ipopt
from hybrid.solvers.newton import Newton
from hybrid.solvers.program import Program


@dataclass(eq=False)
class Solvers:
    """What is built on first use, and serves a program under any loads."""

    program: Program
    limited: Ints
    clock: Clock

    @cached_property
    def bridge(self) -> Bridge:
        return Bridge(self.program)

    @cached_property
    def newton(self) -> Newton:
        return Newton(self.bridge, self.clock)

    @cached_property
    def ipopt(self) -> Ipopt:
        return Ipopt(self.bridge, self.clock)

    @cached_property
    def elastic(self) -> tuple[Program, Ipopt]:
        program = with_elastic_bounds(self.program, self.limited)
        return program, Ipopt(Bridge(program), self.clock)

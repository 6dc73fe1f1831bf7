"""Copy a network that powerio has read into rows."""

from powerio import BalancedNetwork

from hybrid.io.assembly.rows import BranchRow, BusKind, BusRow, FixedRow, GeneratorRow, GridRows

_KINDS = {"PQ": BusKind.PQ, "PV": BusKind.PV, "REF": BusKind.SLACK, "ISOLATED": BusKind.ISOLATED}


def rows_of(case: BalancedNetwork) -> GridRows:
    """The buses, loads, shunts, generators and branches, in the order of the file."""
    buses = [
        BusRow(
            number=bus["id"],
            kind=_KINDS[bus["kind"]],
            vmin=bus["vmin"],
            vmax=bus["vmax"],
            vm=bus["vm"],
            va_deg=bus["va"],
            base_kv=bus["base_kv"],
        )
        for bus in case.buses
    ]
    loads = [FixedRow(bus=row["bus"], load_mw=row["p"], load_mvar=row["q"]) for row in case.loads]
    shunts = [
        FixedRow(bus=row["bus"], shunt_mw=row["g"], shunt_mvar=row["b"]) for row in case.shunts
    ]
    generators = [
        GeneratorRow(
            bus=unit["bus"],
            online=unit["in_service"],
            mw=unit["pg"],
            mvar=unit["qg"],
            min_mvar=unit["qmin"],
            max_mvar=unit["qmax"],
            vm=unit["vg"],
        )
        for unit in case.generators
    ]
    branches = [
        BranchRow(
            from_bus=branch["from_id"],
            to_bus=branch["to_id"],
            online=branch["in_service"],
            r=branch["r"],
            x=branch["x"],
            b=branch["b"],
            ratio=branch["tap"],
            shift_deg=branch["shift"],
            rating_mva=branch["rate_a"],
        )
        for branch in case.branches
    ]
    return GridRows(
        base_mva=case.base_mva,
        buses=buses,
        fixed=loads + shunts,
        generators=generators,
        branches=branches,
    )

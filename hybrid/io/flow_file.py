"""Read back the outcome of a power flow."""

from os import PathLike

from hybrid.errors import InputError
from hybrid.io.result_file import read_document
from hybrid.outcome.flow import Flow


def read_flow(path: str | PathLike[str]) -> Flow:
    """Read a `flow.json`."""
    flow = read_document(path, Flow)
    if flow.options.method != "flow":
        raise InputError(f"{path}: not a flow.json; `read_result` reads a result")
    return flow

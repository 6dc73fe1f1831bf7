"""Read pandapower nets. pandapower itself is imported on first use."""

from hybrid.io.pandapower.json_file import read_json
from hybrid.io.pandapower.reader import read_net

__all__ = ["read_json", "read_net"]

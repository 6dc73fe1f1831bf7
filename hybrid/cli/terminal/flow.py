"""A power flow on the terminal."""

from hybrid.cli.terminal.console import say, warn
from hybrid.cli.terminal.pages import show_first, show_page
from hybrid.outcome.flow import Flow
from hybrid.outcome.views import outages
from hybrid.outcome.views.flow import figures, headline, named_violations, remarks

_MOST_VIOLATIONS = 10


def show_flow(flow: Flow, known_warnings: int = 0) -> None:
    """Print the worst of what is broken, and end with the result."""
    for warning in flow.warnings[known_warnings:]:
        warn(warning)
    if not flow.buses:
        show_page([headline(flow)])
        return
    show_first(named_violations(flow), _MOST_VIOLATIONS, "flow-violations.csv")
    show_first(outages.left(flow), _MOST_VIOLATIONS, "flow-outages.csv")
    say()
    for sentence in remarks(flow):
        say(sentence)
    for name, figure in figures(flow):
        say(f"  {name:17}{figure}")
    sound = flow.feasible and flow.secure is not False
    say(headline(flow), style="bold green" if sound else "bold yellow")

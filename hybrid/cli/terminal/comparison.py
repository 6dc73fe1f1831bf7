"""What `hybrid compare` prints."""

from hybrid.cli.terminal.console import warn
from hybrid.cli.terminal.pages import show_page
from hybrid.outcome.comparison import Comparison
from hybrid.outcome.views.comparison import page


def show_comparison(outcome: Comparison) -> None:
    show_page(page(outcome))
    for warning in outcome.warnings:
        warn(warning)

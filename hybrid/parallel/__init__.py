"""Run jobs here, on local workers or on any executor."""

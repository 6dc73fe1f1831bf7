"""The PWF files of ANAREDE, the power-flow program of the Brazilian system."""

from hybrid.io.pwf.reader import read_pwf

__all__ = ["read_pwf"]

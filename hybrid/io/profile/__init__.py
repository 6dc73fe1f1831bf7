"""A profile of loads, from a CSV file, a DataFrame or a sequence."""

from hybrid.io.profile.reader import Profile, read_profile

__all__ = ["Profile", "read_profile"]

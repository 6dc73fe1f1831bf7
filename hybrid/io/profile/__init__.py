"""A profile of loads, from a CSV file, a DataFrame or a sequence."""

from hybrid.io.profile.reader import Profile, profile_path, read_profile

__all__ = ["Profile", "profile_path", "read_profile"]

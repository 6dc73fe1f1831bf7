"""Settings for a row of periods: one step at a time, with a look ahead, or all at once."""

"""A branching process on the dates of a line list."""

"""Output folders: the files of one run, which replace those of the last run together."""

"""What follows from the result of `fit_outbreak`."""

"""From what a file says to what the models see. `steps.to_reports` runs the rules in order."""

"""What the history of the counts says of the weeks to come: the season, and a forecast's record."""

"""What a plan departs from: the months planned, their table of routes, and the fleets."""

"""The itinerary graph, in which passengers may connect once."""

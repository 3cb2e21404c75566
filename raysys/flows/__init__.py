"""Who flies where: passengers on every nonstop and one-stop itinerary."""

"""From a share model and a planner's rules to a schedule in whole flights."""

"""From a scenario to the solver's arguments: its medium, source and receivers."""

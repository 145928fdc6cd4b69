"""From a scenario's [fit] table to the fit, and on to the files that it writes."""

"""h′ and β through time, from the records of narrowband receivers."""

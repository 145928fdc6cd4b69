"""Where and when: times, positions, transmitters, geodesics and orbits."""

"""Stage 2, route: strategies, and the cost sessions that they work on."""

"""Ways of choosing paths: the strategies, and alternatives for a driver."""

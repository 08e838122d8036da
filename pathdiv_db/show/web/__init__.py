"""Web maps that work offline. `leaflet/` is Leaflet 1.9.4 as published, under its own licence."""

"""From what users write to trips: places, closures, and tables of trips."""

"""The cheapest routes of many trips at once, at costs that they all share."""

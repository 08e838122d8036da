"""The routing benchmark: pathdiv's engines against other ways to get the same paths."""

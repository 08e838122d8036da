"""The objects that users hold, each a thin front to the stages."""

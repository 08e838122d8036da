"""The readers of files and tables, which the sources of networks and of trips share."""

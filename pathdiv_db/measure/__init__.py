"""Stage 4, measure: read what the SQL metrics and views say about a run."""

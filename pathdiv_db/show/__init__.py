"""Stage 5, show: maps, figures, projects and files."""

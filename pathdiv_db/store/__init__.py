"""Stage 3, store: write runs and find them again."""

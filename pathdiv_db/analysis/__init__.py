"""Questions that take many trips to answer: studies, tuning and balancing."""

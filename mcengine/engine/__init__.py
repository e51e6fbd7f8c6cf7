"""Tasks, the run loop and clusters."""

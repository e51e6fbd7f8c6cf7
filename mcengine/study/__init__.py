"""The validated study, its cells and seeds."""

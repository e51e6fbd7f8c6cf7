"""The store and the lazy answers computed from it."""

"""The plots, by subject. ``mcengine.plots`` names the public ones."""

"""Random-graph models, anomalies, the residual operator and rewiring."""

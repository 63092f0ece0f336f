"""The tables of residual life, and the scan of the cumulative hazard that lays them out."""

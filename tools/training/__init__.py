"""Train the forecast's networks on simulated laws, and check its calibration on others."""

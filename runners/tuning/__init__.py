"""Tuning: a race among each algorithm's settings, fed to the driver as a backlog that grows."""

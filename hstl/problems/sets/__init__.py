"""The instances that the field has published, by name."""

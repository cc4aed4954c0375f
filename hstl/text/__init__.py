"""Text that goes to people, and limits on the YAML that comes from them."""

"""From a configuration to a plan. Hydra stops here."""

# One node of any cluster. The keys and their defaults are in base.yaml.
{}

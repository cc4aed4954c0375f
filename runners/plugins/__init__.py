"""Users' own code: importing it, giving it a version, and carrying it to workers."""

"""This Python process: which modules are the user's, its garbage collector and its working folder."""

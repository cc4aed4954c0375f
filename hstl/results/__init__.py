"""The result folder: its format, its one writer and its readers."""

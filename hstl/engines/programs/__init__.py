"""The engine for other programs: it starts one, holds it to its limit, and scores what it prints."""

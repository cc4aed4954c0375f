"""What a report shows. To add a table or a figure, add a file like these; `exhibit.py` finds it."""

"""Charts as plain data. The report paints them itself, since Matplotlib's artists take several times as long."""

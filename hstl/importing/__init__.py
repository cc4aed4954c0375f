"""`hstl import`: tables of runs that another program made, and of the figures that a paper prints."""

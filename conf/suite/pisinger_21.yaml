# The 21 of Pisinger's that papers use: three classes, with 100 to 10,000 items.
problems: [knapPI_1-3_100-10000_1000_1]

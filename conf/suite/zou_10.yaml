# The ten small problems of Zou, Gao, Li and Wu (2011).
problems: [f1-f10]

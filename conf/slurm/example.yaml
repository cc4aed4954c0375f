# A site. Copy this to slurm/NAME.yaml in your own --config-dir, and submit with slurm=NAME.
nodes: 4
cpus_per_node: 32
memory: 64G
time: "02:00:00"
partition: compute
account: my-project
options:
  mail-type: END,FAIL
  exclusive: true
setup:
  - module load python/3.12

# Redis commands of your own, each with a row of results. A command is written
# "NAME=WEIGHT: COMMAND"; the name and the weight may each be left out.
#
#   pipegauge run redis://127.0.0.1:6379 --scenario redis-commands.yaml
format: 1
kind: run
workload-name: profiles

keys: 10k
value-size: 64
command:
  - write=2: HSET {key:hash} field{rand:1-20} {value}
  - read=7: HMGET {key:hash} field{rand:1-20} field{rand:1-20}
  # A transaction counts as one command.
  - limit=1: MULTI; INCR {key:counter}; EXPIRE {key:counter} 60; EXEC

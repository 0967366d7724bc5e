# YCSB workload C: reads only.
# A record's ten fields of 100 bytes are stored as one value.
format: 1
workload-name: ycsb-c
mix: {get: 100}
keys: 10k
key-dist: zipf:0.99
value-size: 1000

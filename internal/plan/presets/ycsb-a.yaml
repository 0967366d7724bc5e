# YCSB workload A: half reads and half updates, as in a session store.
# A record's ten fields of 100 bytes are stored as one value.
format: 1
workload-name: ycsb-a
mix: {get: 50, set: 50}
keys: 10k
key-dist: zipf:0.99
value-size: 1000

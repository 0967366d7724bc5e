# A read-heavy cache of small values, with a few popular keys.
format: 1
workload-name: kv
mix: {get: 9, set: 1}
keys: 100k
key-dist: zipf:0.99
value-size: 100

# Counters that mostly go up, as for page views and rate limits.
# Add --verify to check the sums afterwards.
format: 1
workload-name: counters
mix: {incr: 9, decr: 1}
keys: 10k
key-dist: zipf:0.99

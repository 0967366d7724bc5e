# Twitter's cache cluster 23: reads, writes and counters, short lives.
#
# A model built from means, not a recording: it has the cluster's mean key and
# value sizes, its shares of operations, its Zipf exponent and its usual TTLs.
# The number of keys is not the cluster's; raise it to fit your own data.
# Figures from Twitter's 2020 cache traces, github.com/twitter/cache-trace,
# under CC BY 4.0.
format: 1
workload-name: twitter-23
mix: {get: 36, set: 31, incr: 30, delete: 2}
keys: 20k
key-length: 35
key-dist: zipf:0.27
value-size: 224
ttl: 120s # that of most of its keys

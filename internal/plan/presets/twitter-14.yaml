# Twitter's cache cluster 14: reads and many deletes, strong skew.
#
# A model built from means, not a recording: it has the cluster's mean key and
# value sizes, its shares of operations, its Zipf exponent and its usual TTLs.
# The number of keys is not the cluster's; raise it to fit your own data.
# Figures from Twitter's 2020 cache traces, github.com/twitter/cache-trace,
# under CC BY 4.0.
format: 1
workload-name: twitter-14
mix: {get: 65, delete: 22, set: 13}
keys: 20k
key-length: 96
key-dist: zipf:1.30
value-size: 414
ttl: 1d

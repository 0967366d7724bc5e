# Twitter's cache cluster 29: mostly reads, strong skew.
#
# A model built from means, not a recording: it has the cluster's mean key and
# value sizes, its shares of operations, its Zipf exponent and its usual TTLs.
# The number of keys is not the cluster's; raise it to fit your own data.
# Figures from Twitter's 2020 cache traces, github.com/twitter/cache-trace,
# under CC BY 4.0.
format: 1
workload-name: twitter-29
mix: {get: 86, set: 13}
keys: 20k
key-length: 36
key-dist: zipf:1.23
value-size: 799
ttl: {1h: 67, 2h: 33}

# Twitter's cache cluster 12: mostly writes, little skew.
#
# A model built from means, not a recording: it has the cluster's mean key and
# value sizes, its shares of operations, its Zipf exponent and its usual TTLs.
# The number of keys is not the cluster's; raise it to fit your own data.
# Figures from Twitter's 2020 cache traces, github.com/twitter/cache-trace,
# under CC BY 4.0.
format: 1
workload-name: twitter-12
mix: {set: 80, get: 20}
keys: 20k
key-length: 44
key-dist: zipf:0.30
value-size: 1030
ttl: 300s

# A cache that starts cold and fills on each miss. Watch the hit ratio climb
# in the report:
#
#   pipegauge run memcached://127.0.0.1:11211 --scenario cache-aside.yaml \
#       --out cold-start.html
format: 1
kind: run
workload-name: cache-aside

duration: 30s
warmup: 0
prefill: false
fill-on-miss: true
cleanup: true # so that the next run starts cold too

mix: {get: 99, delete: 1}
keys: 100k
key-dist: zipf:0.9
value-size: {100: 70, 1KiB: 25, 4KiB..16KiB: 5}
value-content: compressible
ttl: 10m

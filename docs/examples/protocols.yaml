# The three ways to pipeline to memcached, as if from another zone.
#
#   pipegauge compare memcached://127.0.0.1:11211 --scenario protocols.yaml
format: 1
kind: compare

drivers: [binary-quiet, text-pipeline, meta-quiet]
depth: 32
rtt: 1ms
repeat: 5

mix: {get: 8, set: 2}
value-size: 200

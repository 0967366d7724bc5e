# A session store at a steady rate, as a check before a release.
#
#   pipegauge run redis://127.0.0.1:6379 --scenario session-store.yaml
format: 1
kind: run
workload-name: sessions

rate: 20k
arrivals: poisson # independent users do not take turns
duration: 30s
connections: 32

mix: {get: 80, set: 15, touch: 4, delete: 1}
keys: 50k
key-dist: latest:0.9 # the newest sessions are the busiest
value-size: lognormal:400:0.8:16KiB
ttl: 20m..40m

# Exit with status 3 if either is missed.
threshold: [p99<50ms, errors<0.1%]

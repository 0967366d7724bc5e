# Every later release must read this file as this one does.
format: 1
kind: sweep
target: rediss://app@127.0.0.1:6380/2
label: format 1
driver: resp-pipeline
depths: [1, 8, 64]
connections: [4, 16]
requests: 1M
rate: [1k:5s, 1k..9k:10s]
arrivals: poisson
linger: 200us
flow: batch
duration: 15s
warmup: 2s
repeat: 2
rtt: 1ms
timeout: 3s
threads: 3
noreply: false
resp: 3
portable: true
slo: [p99<2ms, errors<0.1%]
predict-rtt: [2ms, 10ms]
threshold: [throughput>1k]
seed: 42
prefill: false
fill-on-miss: true
verify: false
cleanup: true
password: not-a-real-one
tls-server-name: cache.example
tls-skip-verify: true
follow-redirects: false
retry-lost: true
read-from: replicas
workload-name: shop
key-prefix: "shop:"
value-size: 16..4KiB
spaces:
  - name: sessions
    weight: 3
    mix: {get: 8, mget: 1, set: 1}
    keys: 2^20
    key-dist: hotspot:10%:90%
    key-length: 40
    hash-tags: 64
    keys-per-mget: 5
    ttl: {1h: 2, 1d..40d: 1}
  - name: carts
    key-prefix: "cart:"
    mix: map-insert=1,map-get=3
    command:
      - 2: HSET {key} total {rand:1-100}
      - 'pay=0.5: MULTI; SET {key} "a;b"; DEL {key}; EXEC'
    keys: 500
    key-dist: zipf:1
    value-size: lognormal:100:0.5:1k
    value-content: compressible
    elements: 20
    elements-per-read: 4

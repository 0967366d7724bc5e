# Three kinds of data on one server, swept over pipeline depths.
# The carts are maps, so it needs Redis or ARCUS.
#
#   pipegauge sweep redis://127.0.0.1:6379 --scenario shop.yaml
format: 1
kind: sweep
workload-name: shop

depths: [1, 4, 16, 64]
slo: p99<5ms

# The spaces inherit these. Their keys begin "pipegauge:shop:products:" and so on.
key-prefix: "pipegauge:shop:"
key-dist: zipf:0.99

spaces:
  - name: products
    weight: 70
    mix: {get: 90, mget: 5, set: 5}
    keys: 20k
    keys-per-mget: 12
    value-size: 500..2KiB
    ttl: 1h
  - name: views
    weight: 20
    mix: incr
    keys: 20k
  - name: carts
    weight: 10
    mix: {map-get: 6, map-insert: 2, map-delete: 2}
    keys: 2k
    key-dist: uniform
    elements: 8
    value-size: 40

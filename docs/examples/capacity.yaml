# How many nodes serve two million commands a second of YCSB B within 2 ms?
#
#   pipegauge capacity redis://127.0.0.1:6379 --scenario capacity.yaml
format: 1
kind: capacity
preset: ycsb-b

slo: [p99<2ms, errors<0.01%]
need: 2M
headroom: 30%

depths: [1, 16]
connections: 50
arrivals: poisson

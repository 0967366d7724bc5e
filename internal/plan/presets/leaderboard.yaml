# Ranked boards in b+trees (sorted sets on Redis): post a score, read ten.
format: 1
workload-name: leaderboard
mix: {btree-upsert: 6, btree-get: 4}
keys: 100
key-dist: zipf:0.99
elements: 1000
elements-per-read: 10
value-size: 24

# Lists of recent posts: add one, or read a page.
# Each list is held at its size by dropping the oldest post.
format: 1
workload-name: timeline
mix: {list-insert: 3, list-get: 7}
keys: 1k
key-dist: zipf:0.9
elements: 100
elements-per-read: 20
value-size: 64

# Lists, sets, maps and b+trees, in operations that ARCUS can pipe.
# Inserts and deletes are in balance, so the collections keep their size.
format: 1
workload-name: collections
mix:
  list-insert: 2
  list-delete: 2
  set-insert: 2
  set-delete: 2
  set-exist: 2
  map-insert: 2
  map-update: 1
  map-delete: 2
  btree-insert: 2
  btree-update: 1
  btree-delete: 2
keys: 200 # of each type
elements: 100
value-size: 32

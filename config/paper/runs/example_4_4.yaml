# The runs made from ../example_4_4.yaml. docs/paper.md explains the keys.
smoke: {mesh.box: [[0, 48], [0, 48], [0, 48]], mesh.cells: 12, dt: 1, end_time: 160}
groups:
  coarsening:
    fields: snapshots
finer:
  coarsening: {refine: order, part: {mesh.box: [[0, 96], [0, 96], [0, 96]], mesh.cells: 36}}

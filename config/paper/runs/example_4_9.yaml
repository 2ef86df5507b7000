# The runs made from ../example_4_9.yaml. docs/paper.md explains the keys.
smoke: {mesh.cells: 20, dt: 2e-5, record_every: 5}
groups:
  settling:
    fields: snapshots
  # The appendix says that all three Crank-Nicolson schemes are stable here.
  logarithm:
    together: true
    may_break: true
    # differs: Stability is tested with steps a hundred times as long as the printed ones, which is the harder test.
    set: {dt: 1e-5, record_every: 1}
    sweep: {method: [1, 2, 3]}
    smoke:
      sweep: {method: [2]}
finer: {settling: {}}

# The runs made from ../example_4_6.yaml. docs/paper.md explains the keys.
smoke: {mesh.cells: 40, dt: 1e-3}
groups:
  methods:
    fields: snapshots
    sweep: {method: [1, 2, 3]}
  # As for Example 4.2.
  cost:
    timing: true
    set: {record_every: 1000000}
    sweep: {order: [1, 2], method: [1, 2, 3]}
    smoke:
      sweep: {order: [1]}
  direct:
    timing: true
    set: {solver: direct, record_every: 1000000}
    steps: 8
    variants:
      augmented: {method: 1, form: augmented}
      reduced: {method: 1, form: reduced}
      method_2: {method: 2}
      method_3: {method: 3}
    sweep: {order: [1, 2]}
    smoke:
      sweep: {order: [1]}
  # The theorems, which hold on any mesh and for any step.
  laws:
    fields: every step
    set: {solver: direct, mesh.cells: 40}
    steps: 20
    sweep: {integrator: [bdf1, bdf2, cn], method: [1, 2, 3], dt: [1e-4, 10]}
    smoke:
      sweep: {integrator: [bdf2, cn], method: [2], dt: [10]}

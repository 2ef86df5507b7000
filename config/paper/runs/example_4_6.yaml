# The runs made from ../example_4_6.yaml. docs/paper.md explains the keys.
smoke: {mesh.cells: 40, dt: 1e-3}
groups:
  methods:
    fields: snapshots
    sweep: {method: [1, 2, 3]}
  # As for Example 4.2.
  cost:
    together: true
    timing: true
    set: {record_every: 1000000}
    sweep: {order: [1, 2], method: [1, 2, 3]}
    smoke:
      sweep: {order: [1]}
  direct:
    together: true
    timing: true
    repeats: 5
    set: {solver: direct, record_every: 1000000, end_time: 3e-4}
    variants:
      augmented: {method: 1, form: augmented}
      reduced: {method: 1, form: reduced}
      method_2: {method: 2, end_time: 9e-4}
      method_3: {method: 3, end_time: 9e-4}
    sweep: {order: [1, 2]}
    smoke:
      steps: 3
      sweep: {order: [1]}
  inverse:
    together: true
    timing: true
    repeats: 5
    set: {solver: direct, method: 1, record_every: 1000000}
    steps: 3
    variants:
      p1: {order: 1, mesh.cells: 32}
      p2: {order: 2, mesh.cells: 16}
    sweep: {form: [augmented, inverse]}
    smoke:
      variants: {p1: {mesh.cells: 8}}
  # The theorems, which hold on any mesh and for any step.
  laws:
    together: true
    fields: every step
    set: {solver: direct, mesh.cells: 40, start: paper}
    steps: 20
    sweep: {integrator: [bdf1, bdf2, cn], method: [1, 2, 3], dt: [1e-4, 10]}
    smoke:
      sweep: {integrator: [bdf2, cn], method: [2], dt: [10]}
finer: {methods-method-2: {}}

# The runs made from ../example_4_2.yaml. docs/paper.md explains the keys.
smoke: {mesh.cells: 20, end_time: 4e-6}
groups:
  methods:
    sweep: {method: [1, 2, 3]}
  cost:
    together: true
    timing: true
    # ours: Only the first and last rows are recorded, or Method 2 would pay for projecting U.
    set: {record_every: 1000000}
    sweep: {order: [1, 2], method: [1, 2, 3]}
    smoke:
      sweep: {order: [1]}
  direct:
    together: true
    timing: true
    repeats: 5
    # differs: The direct solver factorises in every step, so a few steps are enough to measure its cost. Methods 2
    # and 3 are timed over more steps, because their costs are close.
    set: {solver: direct, record_every: 1000000, end_time: 3e-7}
    variants:
      augmented: {method: 1, form: augmented}
      reduced: {method: 1, form: reduced}
      method_2: {method: 2, end_time: 9e-7}
      method_3: {method: 3, end_time: 9e-7}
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
      # ours: The evaluated inverse is dense, so it is timed on small meshes. That is in its favour.
      p1: {order: 1, mesh.cells: 32}
      p2: {order: 2, mesh.cells: 16}
    sweep: {form: [augmented, inverse]}
    smoke:
      variants: {p1: {mesh.cells: 8}}
  # The appendix says that BDF2 is stable with the logarithm, and that Crank-Nicolson is not.
  logarithm:
    together: true
    may_break: true
    set: {mesh.cells: 40}
    sweep: {integrator: [bdf2, cn], method: [1, 2, 3]}
    smoke:
      sweep: {method: [3]}
finer: {methods-method-2: {}}

# The runs made from ../example_4_1.yaml. docs/paper.md explains the keys.
smoke: {mesh.cells: 16}
groups:
  time:
    together: true
    set: {record_every: 1000}
    variants:
      bdf1: {integrator: bdf1}
      # differs: BDF2 starts with one BDF1 step, in the other examples too, since the printed start costs an order.
      # The printed start is run beside it, and is the one with which the theorems are tested.
      bdf2: {start: bdf1}
      bdf2_printed: {start: paper}
    sweep:
      # ours: No steps are stated. With these the error in space is negligible.
      dt: [0.25, 0.125, 0.0625, 0.03125]
    smoke:
      sweep: {dt: [0.5, 0.25]}
  # The appendix says that Crank-Nicolson is accurate with the double well.
  cn:
    together: true
    # differs: With Crank-Nicolson's steps, 100 cells a side keep the error in space negligible.
    set: {integrator: cn, mesh.cells: 100, record_every: 1000}
    sweep: {dt: [0.25, 0.125, 0.0625]}
    smoke:
      sweep: {dt: [0.5]}
  space:
    together: true
    set: {dt: 1e-6, end_time: 1e-3, record_every: 1000}
    sweep:
      order: [1, 2]
      integrator: [bdf1, bdf2]
      method: [1, 2, 3]
      # ours: No meshes are stated. With these the error in time is negligible.
      mesh.cells: [8, 16, 32]
    smoke:
      steps: 10
      sweep: {integrator: [bdf2], method: [2], mesh.cells: [8, 16]}
  long:
    together: true
    # differs: At the printed end time u has hardly changed, so a wrong scheme could show the right order in space.
    # Further runs go on to this one, with steps whose own error is negligible.
    set: {dt: 0.002, end_time: 1, record_every: 1000}
    sweep: {order: [1, 2], method: [1, 2, 3], mesh.cells: [8, 16, 32]}
    smoke:
      steps: 10
      sweep: {order: [1], method: [2], mesh.cells: [8]}

# The runs made from ../example_4_1.yaml. docs/paper.md explains the keys.
smoke: {mesh.cells: 16}
groups:
  time:
    set: {record_every: 1000}
    variants:
      bdf1: {integrator: bdf1}
      # ours: BDF2 starts with one BDF1 step, here and in every example. The printed start is run beside it.
      bdf2: {start: bdf1}
      bdf2_printed: {start: paper}
    sweep:
      # ours: No steps are stated. With these the error in space is negligible.
      dt: [0.25, 0.125, 0.0625, 0.03125]
    smoke:
      sweep: {dt: [0.5, 0.25]}
  # The appendix says that Crank-Nicolson is accurate with the double well.
  cn:
    set: {integrator: cn, mesh.cells: 100, record_every: 1000}
    sweep: {dt: [0.25, 0.125, 0.0625]}
    smoke:
      sweep: {dt: [0.5]}
  space:
    set: {dt: 1e-6, end_time: 1e-3, record_every: 1000}
    sweep:
      order: [1, 2]
      integrator: [bdf1, bdf2]
      method: [1, 2, 3]
      # ours: No meshes are stated. With these the error in time is negligible.
      mesh.cells: [8, 16, 32, 64]
    smoke:
      steps: 10
      sweep: {integrator: [bdf2], method: [2], mesh.cells: [8, 16]}

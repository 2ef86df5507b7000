# The runs made from ../example_4_3.yaml. docs/paper.md explains the keys.
smoke: {mesh.cells: 40, end_time: 1e-5}
groups:
  constant:
    set:
      integrator: bdf1
      # ours: No time is stated for Figure 3. This is 1,000 steps; further runs search later times.
      end_time: 1e-4
    sweep:
      method: [2, 3]
      # ours: No values are stated. These run from almost none to that of Figure 4.
      B: [1e-8, 0.001, 1]
    smoke:
      sweep: {B: [0.001, 1]}
  bdf2:
    fields: snapshots
    # ours: Diagonals that all run one way tilt the ring's hole.
    set: {mesh.split: mirrored}
    sweep: {method: [2, 3]}

  # Further searches for a rise of Method 2's computed energy.
  later:
    may_break: true
    # differs: Further searches for a rise take longer steps, to reach later times, or coarser meshes.
    set: {integrator: bdf1, method: 2, B: 0.001, dt: 1e-6}
    steps: 1000
    variants:
      least_constant: {B: 1e-8}
      small_constant: {}
      longer: {dt: 1e-5}
    smoke:
      steps: 20
      variants: {small_constant: {}}
  coarser:
    together: true
    set: {integrator: bdf1, method: 2}
    steps: 2000
    sweep: {mesh.cells: [20, 50], dt: [1e-7, 1e-5], B: [0.001, 1]}
    smoke:
      steps: 20
      sweep: {mesh.cells: [20], dt: [1e-5], B: [0.001]}
  # Method 3 where Method 2's energy rises.
  projected:
    set: {integrator: bdf1, method: 3, B: 0.001, dt: 1e-5}
    steps: 2000
    sweep: {mesh.cells: [20, 50]}
    smoke:
      steps: 20
      sweep: {mesh.cells: [20]}
  # The report rebuilds U at the vertices from the stored fields.
  interpolated:
    fields: every step
    set: {integrator: bdf1, method: 2, B: 0.001}
    steps: 100
    smoke: {steps: 10}
  mean:
    set: {method: 2, B: 0.001, mesh.cells: 20, dt: 1e-5}
    steps: 2000
    smoke: {steps: 20}

  # The theorems, which hold on any mesh and for any step.
  laws:
    together: true
    set: {solver: direct, mesh.cells: 40, start: paper}
    steps: 20
    sweep: {integrator: [bdf1, bdf2], method: [1, 2, 3], dt: [1e-7, 10]}
    smoke:
      set: {mesh.cells: 16}
      sweep: {integrator: [bdf1], method: [2, 3], dt: [10]}
finer: {bdf2-method-2: {}}

# The runs made from ../example_4_7.yaml. docs/paper.md explains the keys.
groups:
  printed:
    smoke: {steps: 20}
  constant:
    together: true
    # differs: The effect that Figures 11 and 12 are about sets in millions of printed steps from the start.
    # So they take longer steps, and further runs show that the effect stays as the step shrinks.
    set: &long {dt: 0.02, end_time: 6}
    variants:
      # ours: No B is stated for Method 2. We take the two of Method 3, which are 0.001 and 0.1, and also 0.01 and 1.
      method_2_0: {B: 0.001}
      method_2_1: {B: 0.01}
      method_2_2: {B: 0.1}
      method_2_3: {B: 1}
      method_3_0: {method: 3, B: 0.001}
      method_3_2: {method: 3, B: 0.1}
    smoke:
      variants:
        method_2_0: {B: 0.001}
        method_3_0: {method: 3, B: 0.001}
        method_3_2: {method: 3, B: 0.1}
  mesh:
    together: true
    set: *long
    sweep:
      order: [1, 2]
      # ours: No meshes are stated for Figure 12. We take that of Figure 11, and two that resolve the front.
      mesh.cells: [20, 80, 120]
    smoke:
      steps: 50
      sweep: {mesh.cells: [20, 40]}
  between:
    set: *long
    sweep: {order: [1, 2], mesh.cells: [40]}
    smoke:
      steps: 50
      sweep: {order: [1]}
  shorter:
    together: true
    set: {end_time: 1}
    sweep: {dt: [0.005, 0.001, 0.0002]}
    smoke:
      sweep: {dt: [0.005]}
  quadrature:
    together: true
    set: *long
    sweep: {quadrature: [2, 6, 10]}
    smoke:
      sweep: {quadrature: [2]}
  mean:
    set: *long
    sweep: {integrator: [bdf2]}
finer: {mesh-order-1_cells-120: {}}

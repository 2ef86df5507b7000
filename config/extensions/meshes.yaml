# Examples 4.3 and 4.6 on adapted meshes, at the paper's epsilon and at a quarter of it.
# docs/runge-kutta.md explains the keys.
case: {scaling: rescaled, order: 1, B: 1}
smoke: {mesh.cells: 6, mesh.adapt.levels: 2, adaptive.tolerance: 0.03}
problems:
  example_4_3:
    set: &circles
      equation: cahn-hilliard
      epsilon: 0.01
      constants: {r: 0.2, c: 0.3}
      initial: >-
        tanh(((x - c)^2 + y^2 - r^2) / epsilon) * tanh(((x + c)^2 + y^2 - r^2) / epsilon)
        * tanh((x^2 + (y - c)^2 - r^2) / epsilon) * tanh((x^2 + (y + c)^2 - r^2) / epsilon)
      mesh: {box: [[-1, 1], [-1, 1]], cells: 25}
      end_time: 5e-4
      snapshots: [0, 1e-5, 1e-4, 5e-4]
    levels: {mesh.adapt.levels: [3]}
    reference: {mesh.adapt: {levels: 3, min_levels: 3}}
  example_4_3_thin:
    set: *circles
    levels: {epsilon: [0.0025], mesh.adapt.levels: [5]}
    reference: {epsilon: 0.0025, mesh.adapt.levels: 5, order: 2}
  example_4_6:
    set: &dumbbell
      equation: allen-cahn
      epsilon: 1/16
      initial: >-
        -tanh(max(2 - 3*epsilon/2 - sqrt(x^2 + (y - 2)^2), sqrt(x^2 + y^2) - 1,
        2 - 3*epsilon/2 - sqrt(x^2 + (y + 2)^2)) / (sqrt(2)*epsilon))
      mesh: {box: [[-2, 2], [-2, 2]], cells: 25}
      end_time: 0.03
      snapshots: [0, 0.01, 0.02, 0.03]
    levels: {mesh.adapt.levels: [2]}
    reference: {mesh.adapt: {levels: 2, min_levels: 2}}
  example_4_6_thin:
    set: *dumbbell
    levels: {epsilon: [1/64], mesh.adapt.levels: [4]}
    reference: {epsilon: 1/64, mesh.adapt.levels: 4, order: 2}

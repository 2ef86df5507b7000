# Error against unknowns and against CPU time, adapted and uniform. docs/runge-kutta.md explains the keys.
case:
  scaling: rescaled
  epsilon: 0.008
  order: 2
  mesh: {box: [[0, 1], [0, 1]], cells: 8, split: mirrored}
  adaptive: {tolerance: 2e-4}
smoke: {epsilon: 0.05, end_time: 1e-5, order: 1}
problems:
  shrinking:
    set:
      equation: allen-cahn
      initial: "tanh((0.3 - sqrt((x - 0.5)^2 + (y - 0.5)^2)) / (sqrt(2) * epsilon))"
      end_time: 0.005
    sweep: &both {mesh.adapt.min_levels: [0, 10]}
    levels: &levels {mesh.adapt.levels: [3, 4, 5]}
    reference: &converged {order: 3, mesh.adapt.levels: 5, adaptive.tolerance: 2e-5}
  merging:
    set:
      equation: cahn-hilliard
      initial: "tanh((0.15 - sqrt((abs(x - 0.5) - 0.15)^2 + (y - 0.5)^2)) / (sqrt(2) * epsilon))"
      end_time: 1e-4
    sweep: *both
    levels: *levels
    reference: *converged

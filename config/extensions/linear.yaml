# What the linear scheme can and cannot do. docs/runge-kutta.md explains the keys.
case:
  equation: allen-cahn
problems:
  smooth:
    set:
      kappa: 0.01
      initial: "0.1 + 0.6 * cos(2*pi*x) * cos(pi*y)"
      mesh: {box: [[0, 1], [0, 1]], cells: 4}
      integrator: radau5
      end_time: 2
    sweep: &corrections {corrections: [0, 1, 2, auto]}
    levels: {dt: [0.25, 0.125, 0.0625, 0.03125]}
  front:
    set:
      epsilon: 0.04
      scaling: rescaled
      initial: "tanh((0.7 - sqrt(x^2 + y^2)) / (sqrt(2) * epsilon))"
      mesh: {box: [[0, 1], [0, 1]], cells: 16}
      order: 2
      integrator: radau3
      end_time: 0.16
    sweep: *corrections
    levels: {dt: [0.008, 0.004, 0.002, 0.001]}
    reference: {integrator: radau5, adaptive: {tolerance: 1e-7}}

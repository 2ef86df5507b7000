# The energy law at any step. docs/runge-kutta.md explains the keys.
case:
  kappa: 0.01
  initial: "0.1 + 0.5 * cos(2*pi*x) * cos(pi*y) + 0.3 * rand()"
  mesh: {box: [[0, 1], [0, 1]], cells: 8}
  dt: step
  end_time: 3 * step
problems:
  linear:
    set: {corrections: 0, solver: direct}
    sweep: &schemes
      equation: [cahn-hilliard, allen-cahn]
      integrator: [radau3, gauss4, radau5]
      method: [1, 2, 3]
    levels: &steps {constants.step: [10, 0.1, 0.001]}
  settled:
    sweep: *schemes
    levels: *steps
  adaptive:
    set: {dt: null, end_time: 0.5}
    sweep: *schemes
    levels: {adaptive.tolerance: [0.1, 0.01]}

# Orders in time. docs/runge-kutta.md explains the keys.
case:
  equation: allen-cahn
  kappa: 0.01
  initial: "0.1 + 0.6 * cos(2*pi*x) * cos(pi*y)"
  mesh: {box: [[0, 1], [0, 1]], cells: 4}
  end_time: 2
problems:
  allen_cahn:
    sweep: &both {integrator: [radau3, gauss4, radau5], method: [1, 2]}
    levels: &steps {dt: [0.25, 0.125, 0.0625, 0.03125]}
  few_cells:
    set: {equation: cahn-hilliard, mesh.cells: 1, initial: "0.1 + 0.6 * x * y", end_time: 0.08}
    sweep: *both
    levels: {dt: [0.01, 0.005, 0.0025, 0.00125]}
  stiff:
    set: {equation: cahn-hilliard, mesh.cells: 16, end_time: 0.016}
    sweep: &tableaux {integrator: [radau3, gauss4, radau5]}
    levels: {dt: [0.002, 0.001, 0.0005, 0.00025]}
  # The error that these two add falls like 1/B, so the automatic B would hide it at these steps.
  method_3:
    set: {method: 3, B: 1}
    sweep: *tableaux
    levels: *steps
  relax:
    set: {relax: true, B: 1}
    sweep: *tableaux
    levels: *steps

# Error against CPU time, for every integrator. docs/runge-kutta.md explains the keys.
case:
  order: 2
  method: 2
  record_every: 1000000
problems:
  circle:
    set:
      equation: allen-cahn
      epsilon: 0.03
      scaling: rescaled
      initial: "tanh((0.7 - sqrt(x^2 + y^2)) / (sqrt(2) * epsilon))"
      mesh: {box: [[0, 1], [0, 1]], cells: 32}
      end_time: 0.2
    sweep: &all {integrator: [radau3, gauss4, radau5, bdf1, bdf2, cn]}
    levels: &tolerances {adaptive.tolerance: [1e-2, 1e-3, 1e-4, 2e-5]}
    reference: &converged {integrator: radau5, adaptive: {tolerance: 1e-7}}
  mixture:
    set:
      equation: cahn-hilliard
      kappa: 2
      mobility: 5
      potential: "5 * (u - 0.3)^2 * (0.7 - u)^2"
      initial: "0.5 + 0.01 * (cos(0.105*x) * cos(0.11*y) + (cos(0.13*x) * cos(0.087*y))^2)"
      mesh: {box: [[0, 60], [0, 60]], cells: 24}
      end_time: 100
    sweep: *all
    levels: *tolerances
    reference: *converged

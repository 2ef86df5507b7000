# A round precipitate is too large for its place in a cubic crystal. It turns square, with sides along the soft directions.
fields:
  c: {equation: cahn-hilliard, kappa: 1, initial: "(1 + tanh((18 - sqrt(x^2 + y^2)) / 1.5)) / 2"}
  ux: {equation: equilibrium}
  uy: {equation: equilibrium}
definitions:
  misfit: 0.02 * c^2 * (3 - 2*c)
  exx: ux_x - misfit
  eyy: uy_y - misfit
  elastic: 125*(exx^2 + eyy^2) + 150*exx*eyy + 50*(ux_y + uy_x)^2  # C11 = 250, C12 = 150 and C44 = 100
potential: c^2 * (1 - c)^2 + elastic
integrals: {elastic_energy: elastic}
mesh: {box: [[-36, 36], [-36, 36]], periodic: [x, y]}
end_time: 3000
snapshots: [0, 300, 3000]

# PFHub benchmark 3a: a dendrite in an undercooled melt. See docs/pfhub.md.
pfhub: 3a
fields:
  phi: {equation: allen-cahn, kappa: a^2, mobility: 1/a^2, initial: "tanh((8 - sqrt(x^2 + y^2)) / sqrt(2))"}
  T: {equation: diffusion, diffusivity: 10, source: phi_t/2, initial: -0.3}
definitions: {a: "1 + 0.05*cos(4*atan2(phi_y, phi_x))"}
potential: "-phi^2/2 + phi^4/4 + 10/0.6267 * T * phi * (1 - 2*phi^2/3 + phi^4/5)"
integrals: {solid: (phi + 1)/2}
mesh: {box: [[0, 960], [0, 960]], cells: 13, adapt: {levels: 6}}
end_time: 1500
snapshots: [0, 25, 50, 100, 175, 250, 375, 500, 750, 1000, 1250, 1500]

# Our choices.
order: 3
adaptive: {tolerance: 6e-3}

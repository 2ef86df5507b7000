# A seed grows into a dendrite, and its latent heat warms the melt. The model is that of Karma and Rappel (1998).
fields:
  phi: {equation: allen-cahn, kappa: a^2, mobility: 1/a^2, initial: "tanh((8 - sqrt(x^2 + y^2)) / sqrt(2))"}
  T: {equation: diffusion, diffusivity: 2, source: phi_t/2, initial: -0.55}
definitions: {a: "1 + 0.05*cos(4*atan2(phi_y, phi_x))"}
potential: "(phi^2 - 1)^2/4 + 2/0.6267 * T * phi * (1 - 2*phi^2/3 + phi^4/5)"
integrals: {solid: (phi + 1)/2}
mesh: {box: [[0, 48], [0, 48]]}  # a quarter of the dendrite
end_time: 100
snapshots: [0, 50, 100]

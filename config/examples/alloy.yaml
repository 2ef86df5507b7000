# A dilute alloy freezes in a moving gradient of temperature. The model is that of Echebarria and others (2004).
# The unit of c is the concentration of the liquid at a steady front, and that of length is the interface's width.
constants: {k: 0.3, D: 2, speed: 0.2, thermal_length: 20, antitrapping: 1 / sqrt(8)}
fields:
  phi:
    equation: allen-cahn
    kappa: 1
    initial: "tanh((10 - x) / sqrt(2))"
    source: -D/0.6267 * (1 - phi^2)^2 * ((activity - 1)/(1 - k) + (x + 10 - speed*t)/thermal_length)
  c:
    equation: diffusion
    initial: "k * (1 + k - (1 - k)*tanh((10 - x) / sqrt(2))) / 2"
    diffusivity: D * (1 - phi) / (2*share)
    current: ["-(1 - k) * activity * (D*(1 - phi)/(4*share) * phi_x + antitrapping * phi_t * phi_nx)"]
definitions:
  share: (1 + k - (1 - k)*phi) / 2  # of the solute that the liquid would hold: k in the solid
  activity: c / share
potential: (phi^2 - 1)^2 / 4
mesh: {box: [[0, 210]]}
end_time: 800
snapshots: [0, 200, 800]

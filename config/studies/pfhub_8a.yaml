# PFHub benchmark 8a: nuclei just below, at and just above the critical radius. See docs/pfhub.md.
pfhub: 8a
equation: allen-cahn
kappa: 1
constants: {r0: 5}
potential: "u^2 * (1 - u)^2 - sqrt(2)/30 * u^3 * (10 - 15*u + 6*u^2)"
initial: "(1 - tanh((sqrt(x^2 + y^2) - r0) / sqrt(2))) / 2"
mesh: {box: [[-50, 50], [-50, 50]], periodic: [x, y], elements: tensor, fine: [[-22, 22], [-22, 22]], cells: 16}
end_time: 200
snapshots: [0, 50, 75, 100, 150, 200]

# Our choices.
order: 6
adaptive: {tolerance: 1e-4}
sweep:
  constants.r0: [4.95, 5, 5.05]

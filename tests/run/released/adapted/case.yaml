fields:
  c: {equation: cahn-hilliard, kappa: 1e-3, initial: "0.35 + 0.3*inside"}
  eta: {equation: allen-cahn, kappa: 1, initial: inside, source: "0.1*exp(-(x - 50)^2)"}
definitions:
  inside: "(1 - tanh(x - 20))/2"
  share: "eta^2 * (3 - 2*eta)"
potential: "30*(c - 0.3 - 0.4*share)^2 + eta^2*(1 - eta)^2"
mesh: {box: [[0, 64]], cells: 8, adapt: true}
end_time: 0.5

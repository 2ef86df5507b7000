# With a mobility that varies, the iteration of a very short step starts far from its solution.
fields:
  c: {equation: cahn-hilliard, kappa: 3, mobility: "4 + eta", initial: "0.35 + 0.3*inside"}
  eta: {equation: allen-cahn, kappa: 3, mobility: 5, initial: inside}
definitions:
  inside: "(1 - tanh((sqrt(x^2 + 1.5*y^2) - 9)/3))/2"
  share: "eta^3 * (10 - 15*eta + 6*eta^2)"
potential: "2*(c - 0.3)^2*(1 - share) + 2*(c - 0.7)^2*share + eta^2*(1 - eta)^2"
mesh: {box: [[0, 16], [0, 16]], cells: 5}
order: 2
end_time: 1

# A precipitate with a quintic interpolant and no barrier of its own. Right: precipitate = 22.911 at t = 120 (finite volumes, 768 cells).
fields:
  c: {equation: cahn-hilliard, kappa: 1e-8, mobility: 1, initial: "0.009 + 0.125*n0"}
  n: {equation: allen-cahn, kappa: 0.3, mobility: 150, initial: n0}
definitions:
  n0: "(1 - tanh(x - 20))/2"
  h: "n^3*(10 - 15*n + 6*n^2)"
  fa: "-1.6704 - 4.776*c + 5.1622*c^2 - 2.7375*c^3 + 1.3687*c^4"
  fb: "5*c^2 - 5.9746*c - 1.5924"
potential: "fa*(1 - h) + fb*h"
integrals: {precipitate: n}
mesh: {box: [[0, 100]], cells: 192}
end_time: 120

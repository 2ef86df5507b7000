# c is 0 and stays so, while e follows e' = 0.8e − e³. Right: e = 0.201525 at the end, in about ten steps, as with c = 0.3.
fields:
  c: {equation: cahn-hilliard, kappa: 0.02, initial: 0}
  e: {equation: allen-cahn, kappa: 0.02, initial: 0.2}
potential: "(c^2 - 1)^2/4 + (e^2 - 1)^2/4 + 0.1*(c - e)^2"
mesh: {box: [[0, 1], [0, 1]], cells: 6}
order: 2
end_time: 0.01

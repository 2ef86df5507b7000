# Example 4.7: a front under the Allen-Cahn equation, on a mesh too coarse for it (Figures 11 and 12).
equation: allen-cahn
epsilon: 0.02
constants: {x1: sqrt(2)/20}
initial: where(x < -x1, 1, where(x > x1, -1, -sin(pi*x / (2*x1))))
mesh:
  box: [[-1, 1], [-1, 1]]
  cells: 20
order: 1
integrator: bdf1
method: 2
B: 0.001
dt: 1e-7
# ours: No time is stated. This is a short run at the printed step; the figures take longer steps.
end_time: 5e-4

# Example 4.9: Allen-Cahn with the Flory-Huggins potential (Figure 14, and Figure 15, right).
equation: allen-cahn
epsilon: 1
potential: {name: flory-huggins, theta: 1200, theta_c: 3600}
initial: where(abs(x) <= 0.2 and abs(y) <= 0.2, 0.71, 0.69)
mesh:
  box: [[-0.5, 0.5], [-0.5, 0.5]]
  # ours: No mesh is stated. This one fits the patch, and no interface forms that would need a finer one.
  cells: 40
# ours: No element is stated; this is the simplest.
order: 1
integrator: cn
method: 3
B: 100
dt: 1e-7
# ours: No time is stated. By this one u has settled in a well of the potential.
end_time: 1e-2
# ours: They crowd at the start, where u moves.
snapshots: [0, 2e-4, 5e-4, 1e-3, 1.5e-3, 1e-2]
record_every: 100

# A mixture separates in a round dish, as in the tutorial.
equation: cahn-hilliard
epsilon: 0.04
potential: "(u^2 - 1)^2 / 4"
initial: "-0.2 + 0.05 * rand()"
mesh: {disk: {center: [0, 0], radius: 1}, h: 0.08}
order: 2
end_time: 2
snapshots: [0, 0.1, 0.4, 2]

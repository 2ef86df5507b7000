# A mixture separates in a round dish, as in the tutorial.
equation: cahn-hilliard
epsilon: 0.06
potential: "(u^2 - 1)^2 / 4"
initial: "-0.2 + 0.05 * rand()"
mesh: {disk: {center: [0, 0], radius: 1}}
end_time: 4
snapshots: [0, 0.2, 0.8, 4]

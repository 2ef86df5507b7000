# A block copolymer forms stripes of a fixed width (the Ohta-Kawasaki model).
equation: cahn-hilliard
epsilon: 1
constants: {sigma: 0.2}
source: "-sigma * u"
initial: "0.1 * rand()"
mesh: {box: [[0, 80], [0, 80]], periodic: [x, y]}
end_time: 1000
snapshots: [0, 100, 1000]

# Where the paper cannot be taken literally. The report's page and docs/differences.md are made from this file.
BDF2's start:
  text: >-
    The paper starts BDF2 with u⁻¹ = u⁰, which makes the first step's error of first order.
    We start with one BDF1 step, and Figures 1 and 8 show both.
  claims: [time_4_1_bdf2_printed, time_4_1_bdf2]

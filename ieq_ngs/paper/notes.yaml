# The page and docs/differences.md are made from this file.

# Where the paper cannot be taken literally.
slips:
  BDF2's start:
    text: >-
      The paper starts BDF2 with u⁻¹ = u⁰, which leaves an error of first order after the first step. Example 4.1 then
      converges at order 1.03, against 1.99 with one BDF1 step first, which is our default. In Example 4.5 that error
      has died away by the end, and both starts give second order. Figures 1 and 8 show both.
    claims: [time_4_1_bdf2_printed, time_4_1_bdf2, time_4_5_bdf2_printed]
  BDF2's energy law for Allen-Cahn:
    text: >-
      It is printed with 1/(2Δt) before ‖3uⁿ⁺¹ − 4uⁿ + uⁿ⁻¹‖². The identity closes with 1/(4Δt). The energy decays
      either way.
    claims: [law_ac_bdf2_printed, law_ac_bdf2_1, law_ac_bdf2_2, law_ac_bdf2_3]
  BDF2's energy laws for Method 3:
    text: >-
      The printed laws mix U with its projection U_h. The identity holds if the new level has the unprojected Uⁿ⁺¹, and
      the two old levels have U_h. Projecting Uⁿ⁺¹ afterwards cannot raise BDF2's energy.
    claims: [law_ch_bdf2_3, law_ac_bdf2_3]
  The reduced system of Method 1 for Allen-Cahn:
    text: >-
      Both terms with G₁, the mass matrix with the weight H, have the wrong sign. We derive the reduced system from the
      augmented one.
  Crank-Nicolson's Method 3:
    text: After eliminating U, the paper writes Uⁿ where its scheme has the projected U_hⁿ. We follow the scheme.
    claims: [law_ac_cn_3]
  The continuous law for Allen-Cahn:
    text: The energy is dissipated at the rate ‖w‖², not ‖∇w‖².
  The condition for E(u, ΠU) to decay:
    text: >-
      The paper says that E(u, ΠU) decays if it is within ½ max(ΔEⁿ⁺¹, ΔEⁿ) of E(u, U), where ΔEⁿ is the fall of E(u, U) in
      step n. The argument needs the minimum: with the maximum, a large fall followed by a small one leaves room for a
      rise. We test both conditions, and no step of our runs tells them apart.
    claims: [condition_max, condition_min]
  Method 2's energy:
    text: >-
      The paper says that E(u, U) cannot be computed, and plots E(u, ΠU), which we call the computed energy. We can evaluate
      E(u, U), since we store U at the scheme's quadrature points, and its law holds to rounding. Only E(u, ΠU) can rise.
      A run's history has the two as energy_ieq and energy_projected.
    claims: [law_ch_bdf1_2, law_ac_bdf1_2]
  B in the rescaled equations:
    text: The paper does not say where it goes. Here U = sqrt(F + B), with the factor 1/ε or 1/ε² outside.
  The modified energy is not the original one:
    text: >-
      The theorems bound only the first. Example 4.2 with BDF2 Method 3, P1 and 40² cells ends at E(u, U_h) = −8.21 but
      E(u) = −6.27. On the coarse mesh of Example 4.7 the two are far apart from the start. So every energy plot also
      shows the original energy.
  Stable is not accurate:
    text: >-
      With too long a step u oscillates while the modified energy still falls. That causes the gap in Example 4.2.
      The case key stabilization removes the cause; it is off in all runs of the paper.
  Flory-Huggins in Examples 4.2 and 4.9:
    text: >-
      The printed potential has θ = 1200 and θ_c = 3600, and its minimum of about −35 explains B = 100. We do not
      regularise it. BDF1 and BDF2 keep Example 4.2 inside (0, 1). Crank-Nicolson's u* leaves that interval between
      steps 340 and 350 with all three methods (P1, 40² cells), as the appendix warns.
    claims: [bdf2_ch_logarithm, cn_ch_logarithm]
  The rise in Example 4.3:
    text: >-
      With a small B, Method 2's computed energy is said to rise at h = 0.01 and Δt = 1e-7, but the text gives no B, element or
      end time. We see no rise there in 1,000 steps, for B down to 1e-8, nor in 100 steps with U interpolated in place of
      projected. That does not refute it. The energy does rise for B = 0.001 on the far coarser meshes h = 0.04 and 0.1, with
      Δt = 1e-5 and from t ≈ 4e-4 to 7e-4 on; at h = 0.04 and B = 1, rounding decides whether it rises much later.
      The table rises_4_3 lists every search, later times included.
    claims: [small_B_4_3, small_B_4_3_interpolated, small_B_4_3_coarser]
  The width in Example 4.4:
    text: >-
      It is printed as ε = 4/(√8 tanh 0.9) = 1.974. The usual formula for an interface of four cells has atanh, and gives
      0.961. We run it as printed.
    claims: [coarsening_4_4]
  The mesh of Example 4.5:
    text: The caption repeats h = 4π/200 from Example 4.1, on a square of side 2. We take 200 cells a side.
    claims: [time_4_5_bdf1, time_4_5_bdf2_printed, time_4_5_cn]
  The rise in Example 4.7:
    text: >-
      Method 2's computed energy does rise for B = 0.001, P1 and h = 0.1, but first at t ≈ 0.4, four million of the printed
      steps from the start. With Δt = 0.02 it rises in 48 of 300 steps. The onset tends to t = 0.40 as Δt shrinks, and
      moves between 0.16 and 0.44 with the quadrature rule. Any one of these changes removes the rise: B ≥ 0.01, h ≤ 0.05,
      P2 or Method 3.
    claims: [small_B_4_7, small_B_4_7_shorter, refinement_4_7]
  The method of Example 4.8:
    text: The text says Method 2 and the caption Method 3. We run both.
    claims: [agreement_4_8]

untested:
  - >-
    Existence and uniqueness, which every lemma and theorem on a scheme states. Our linear systems could all be solved,
    but a computation cannot prove that they always can.
  - The laws of the semi-discrete schemes (Lemmas 2.1 and 3.1), since we only ever take steps.
  - The proofs. We test the identities that they arrive at.
  - The theorems with a variable mobility, which no example of the paper has. The solver's own tests cover it.
  - What the paper says of discontinuous Galerkin schemes (Section 1 and Remark 2.3).
  - That a large B helps “across a broad spectrum of cases” (Remark 2.4). We have its two examples.
  - The CPU seconds themselves, which come from another machine, code and mesh.
  - That our figures look like the paper's. We had its text and captions, but not its pictures.

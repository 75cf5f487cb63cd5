// Compiled once for each instruction set. Keep standard templates out of this file and its headers.
#include "kernels/american.hpp"
#include "kernels/claims.hpp"
#include "kernels/defaults.hpp"
#include "kernels/draws.hpp"
#include "kernels/factors.hpp"
#include "kernels/ladders.hpp"
#include "kernels/lines.hpp"
#include "kernels/options.hpp"
#include "kernels/paths.hpp"
#include "kernels/rays.hpp"
#include "kernels/tallies.hpp"
#include "kernels/tilts.hpp"
#include "kernels/transforms.hpp"

namespace quantail::kernels::QUANTAIL_ISA {

const Table kTable = {
    uniform_pairs,
    normal_quads,
    log_gammas,
    apply<exp>,
    apply<expm1>,
    apply<log>,
    apply<normal_quantile>,
    apply<normal_tail>,
    weights_from_logs,
    survey,
    survey_logs,
    tally_above,
    find_between,
    tilted_losses,
    standard_tile,
    quadratic_tile,
    distance_tile,
    rank_tile,
    affine_tile<double>,
    single_affine_tile,
    holding_tile,
    moving_holding_tile,
    american_tile,
    kim_integral,
    holding_at_spot,
    curve_tile,
    fine_curve_tile,
    choose_sides,
    correct_crossings,
    draw_places,
    weigh_places,
    normals_in_cells,
    find_spans,
    reflect_tile,
    to_unit_vectors,
    stretch_tile,
    ladder_tile,
    claims,
    survivals,
    single_uniforms,
    hazards,
    add_pareto_payments,
    add_payments,
    conditional_terms,
    combine,
    gbm_step,
    heston_step,
    hazards_of_normal,
    drift_sizes,
    weigh_drift,
    default_chances,
    default_transforms,
    chance_tile,
    cumulant_tile,
    transform_tile,
    transforms_of_others,
    power_sums,
};

}  // namespace quantail::kernels::QUANTAIL_ISA

// The whole public interface.
#pragma once

#include "quantail/errors.hpp"
#include "quantail/estimate.hpp"
#include "quantail/execution.hpp"
#include "quantail/guided_sampler.hpp"
#include "quantail/measures.hpp"
#include "quantail/moment_bounds.hpp"
#include "quantail/option_book.hpp"
#include "quantail/quadratic_form.hpp"
#include "quantail/random.hpp"
#include "quantail/revaluation.hpp"
#include "quantail/sample.hpp"
#include "quantail/sampler.hpp"
#include "quantail/simulate.hpp"
#include "quantail/tilted_sampler.hpp"

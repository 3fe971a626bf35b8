// What can be done with a plan, whether it lasts for one call or belongs to a phimv_plan.
#pragma once

#include "commands.hpp"
#include "plan.hpp"

namespace gateway {

// The arguments t, alpha, v0 and V of a linear combination, checked against each other.
class Combination {
  public:
    Combination(const mxArray *t, const mxArray *alpha, const mxArray *v0, const mxArray *V);

    int64_t rows() const { return v0_.empty() ? V_.rows() : v0_.rows(); }

    // W, with a warning if it is inaccurate.
    Owned apply(Plan &plan, Handles handles);

  private:
    template <class T> int apply_as(phimv_plan *plan, Owned &W);

    Matrix t_, alpha_, v0_, V_;
};

// A plan for the matrix A, whose order n may confirm, or for the handle A of order n.
std::unique_ptr<Plan> make_plan(const mxArray *A, const mxArray *n);

// Gives the paper's s and shift for the degree m, which may be null, as the first two outputs.
void give_scaling(Call &call, Plan &plan, Handles handles, const mxArray *m);

// Of the plan's last call.
struct Statistics {
    explicit Statistics(Plan &plan);

    int method = 0;
    int64_t matvecs = 0;
    int64_t solves = 0;
    int64_t steps = 0;
    double error_estimate = 0;
};

} // namespace gateway

// A plan of the library, with its operator, mass matrix and solver.
#pragma once

#include "operand.hpp"
#include "settings.hpp"

namespace gateway {

// The user's handles for one call. Those that the plan has no use for may be anything, or null.
struct Handles {
    const mxArray *matvec = nullptr;
    const mxArray *mass = nullptr;
    const mxArray *solve = nullptr;    // x = solve(gamma, b, tol)
    const mxArray *progress = nullptr; // null if there is none
};

class Plan {
  public:
    // A is a square matrix, the column of a diagonal one, or a handle that acts on vectors of length `handle_size`.
    Plan(const mxArray *A, int64_t handle_size);
    Plan(const Plan &) = delete;
    Plan &operator=(const Plan &) = delete;

    // Lends the plan its handles and a barrier for its callbacks, for the length of one call.
    class Loan {
      public:
        Loan(Plan &plan, const Handles &handles, Barrier &barrier);
        Loan(const Loan &) = delete;
        Loan &operator=(const Loan &) = delete;
        ~Loan();

      private:
        Plan &plan_;
    };

    // Sets a name-value option. `others` lists the caller's own options, for the message about an unknown one.
    void set(const std::string &spelled, const mxArray *value, const std::string &others);

    // Replaces A by another operator of the same order, and keeps the options.
    void set_operator(const mxArray *A);

    // The library's plan, with complex callbacks for the handles that have come to need them.
    phimv_plan *get();

    int64_t size() const { return size_; }

    // Whether its calls must be complex.
    bool complex() const { return A_.complex() || mass_.complex() || solver_.complex(); }

    // The cost of the last call: for a handle the columns that it was given, and otherwise the library's count.
    int64_t matvecs(int64_t counted_by_library) const { return A_.is_handle() ? A_.columns() : counted_by_library; }

    // Rejects a use of the plan from inside one of its own callbacks.
    void require_idle() const;

  private:
    void install_operator(const Source &source);
    void install_mass(const Source &source);
    void restart_solver();
    void set_mass(const mxArray *value);
    void set_solve(const mxArray *value);
    void set_block_matvec(const mxArray *value);
    void set_default_matvec_cost();

    Operand A_{"A"};
    Operand mass_{"mass"};
    Operand solver_{"solve"};
    LibraryPlan plan_{nullptr, phimv_plan_destroy};
    int64_t size_ = 0;
    bool takes_blocks_ = false;
    bool cost_is_stated_ = false;
    bool in_use_ = false;
};

} // namespace gateway

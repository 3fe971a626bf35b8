// What the user gives a plan to compute with: A, a mass matrix, or a solver.
#pragma once

#include "arrays.hpp"

namespace gateway {

using LibraryPlan = std::unique_ptr<phimv_plan, void (*)(phimv_plan *)>;

enum class Form { absent, matrix, handle };

// A plan of the library that has only an operator, for another plan to take over or to copy.
struct Source {
    LibraryPlan plan;
    int64_t size;
    Form form;
    bool complex;
};

// The gateway's record of one operand, and the context of the library's callbacks if that is a function handle.
//
// A handle starts out real, so that a real operator sees only real vectors: complex data reaches it as real and
// imaginary parts. Once it returns complex values, the library must be given a complex callback.
//
// The handle itself is not kept, because Octave cannot keep one between calls of a MEX file. It is lent for a call.
class Operand {
  public:
    // `name` is the user's word for it.
    explicit Operand(const char *name) : name_(name) {}
    Operand(const Operand &) = delete;
    Operand &operator=(const Operand &) = delete;

    // Reads a square matrix, the column of a diagonal one, or a handle that acts on vectors of length `handle_size`.
    Source read(const mxArray *value, int64_t handle_size);

    // The same, for an operand that must have the order n.
    Source read_of_order(const mxArray *value, int64_t n);

    // The callback for the handle's products, with vectors of type T.
    template <class T> Source product(int64_t n);

    // Records what the library has been given.
    void become(Form form, bool complex);

    void lend(const mxArray *handle, Barrier &barrier);
    void take_back();

    bool is_handle() const { return form_ == Form::handle; }
    bool complex() const { return complex_; }

    // Whether the handle has returned complex values since the library was given a real callback.
    bool turned_complex() const { return turned_complex_; }

    // The columns that the handle was given since it was lent.
    int64_t columns() const { return columns_; }

    // Makes the handle the solver, or the block matvec, of `plan`.
    void serve_as_solver(phimv_plan *plan, bool complex);
    void serve_blocks(phimv_plan *plan, bool enabled);

  private:
    template <class T> void evaluate_handle(Inputs inputs, T *y, int64_t n, int64_t k, int64_t ldy);

    template <class T>
    static int block_matvec(void *context, int64_t n, int64_t k, const T *x, int64_t ldx, T *y, int64_t ldy) noexcept;
    template <class T> static int matvec(void *context, int64_t n, const T *x, T *y) noexcept;
    template <class T>
    static int solve(void *context, int64_t n, const T *gamma, double tol, const T *b, T *x) noexcept;
    static int solve_real(void *context, int64_t n, double gamma, double tol, const double *b, double *x) noexcept;

    const char *name_;
    Form form_ = Form::absent;
    bool complex_ = false;
    bool turned_complex_ = false;
    const mxArray *handle_ = nullptr;
    Barrier *barrier_ = nullptr;
    int64_t columns_ = 0;
};

} // namespace gateway

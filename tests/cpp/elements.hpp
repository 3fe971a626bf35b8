// Linear finite elements for the heat equation on (0, 1) with zero ends. The sine modes diagonalise their matrices.
#ifndef ELEMENTS_HPP
#define ELEMENTS_HPP

#include "checks.hpp"

constexpr int nodes = 96;
constexpr double width = 1.0 / (nodes + 1);

/// A symmetric tridiagonal Toeplitz matrix with a row for each inner node.
template <class T = double> struct band {
    T side, middle;

    /// The product, so that a band serves as a matvec.
    void operator()(const T *x, T *y) const {
        for (int i = 0; i < nodes; ++i) {
            const T left = i > 0 ? x[i - 1] : 0;
            const T right = i < nodes - 1 ? x[i + 1] : 0;
            y[i] = middle * x[i] + side * (left + right);
        }
    }

    /// Gaussian elimination without pivoting.
    void solve(const T *b, T *x) const {
        std::vector<T> pivot(nodes, middle);
        x[0] = b[0];
        for (int i = 1; i < nodes; ++i) {
            const T factor = side / pivot[i - 1];
            pivot[i] -= factor * side;
            x[i] = b[i] - factor * x[i - 1];
        }
        x[nodes - 1] /= pivot[nodes - 1];
        for (int i = nodes - 2; i >= 0; --i) x[i] = (x[i] - side * x[i + 1]) / pivot[i];
    }

    phimv::plan matrix_plan() const {
        std::vector<std::int32_t> row_start{0}, column;
        std::vector<T> value;
        for (int i = 0; i < nodes; ++i) {
            for (int j = std::max(i - 1, 0); j <= std::min(i + 1, nodes - 1); ++j) {
                column.push_back(j);
                value.push_back(i == j ? middle : side);
            }
            row_start.push_back(static_cast<std::int32_t>(column.size()));
        }
        return phimv::plan::from_csr(row_start, column, value);
    }

    phimv::plan callback_plan() const { return phimv::plan(nodes, *this); }
};

constexpr band<> identity{0, 1};
constexpr band<> consistent{width / 6, 4 * width / 6};
constexpr band<> lumped{0, width};
constexpr band<> diffusion{1 / width, -2 / width};

template <class T> band<T> operator*(T factor, band<> a) { return {factor * a.side, factor * a.middle}; }

/// M - gamma A.
template <class T, class M, class A> band<T> shifted(band<M> m, T gamma, band<A> a) {
    return {m.side - gamma * a.side, m.middle - gamma * a.middle};
}

/// The solution of M u' = A u + load at time t, mode by mode in extended precision.
template <class M, class A, class T>
std::vector<complex> solution(band<M> m, band<A> a, complex t, const std::vector<T> &start, const std::vector<T> &load) {
    using wide = std::complex<long double>;
    std::vector<wide> u(nodes);
    for (int k = 1; k <= nodes; ++k) {
        const long double angle = std::acos(-1.0L) * k / (nodes + 1);
        const wide mass = wide(m.middle) + 2 * std::cos(angle) * wide(m.side);
        const wide stiffness = wide(a.middle) + 2 * std::cos(angle) * wide(a.side);
        const wide decay = std::exp(wide(t) * stiffness / mass);
        std::vector<long double> mode(nodes);
        for (int i = 0; i < nodes; ++i) mode[i] = std::sin(angle * (i + 1)) * std::sqrt(2.0L / (nodes + 1));
        wide amplitude = 0;
        for (int i = 0; i < nodes; ++i) amplitude += mode[i] * (decay * wide(start[i]) + (decay - 1.0L) / stiffness * wide(load[i]));
        for (int i = 0; i < nodes; ++i) u[i] += amplitude * mode[i];
    }
    return {u.begin(), u.end()};
}

#endif

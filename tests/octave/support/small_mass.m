function M = small_mass()
    % A full mass matrix for small_problem. It is not symmetric, so that a transposition shows.
    M = toeplitz([4, 1, zeros(1, 10)], [4, 0.5, zeros(1, 10)]) / 6;
end

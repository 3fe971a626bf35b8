% The heat equation u_t = u_xx on (0, 1) by linear finite elements, with boundary values that change in time.
% They are those of a wave that dies away from x = 0, which is therefore the solution.
wavenumber = 3;
frequency = 2 * wavenumber^2;
exact = @(t, x) exp(-wavenumber * x) .* cos(frequency * t - wavenumber * x);

% A mesh that is finest at x = 0.
n = 201;
x = linspace(0, 1, n)'.^2;
h = diff(x);

% Each element adds a 2-by-2 matrix at its two nodes.
left = (1:n - 1)';
right = left + 1;
rows = [left, left, right, right];
columns = [left, right, left, right];
M = sparse(rows, columns, h * [2, 1, 1, 2] / 6);
A = sparse(rows, columns, (1 ./ h) * [-1, 1, 1, -1]);

% In M u' = A u + g, the row of a boundary node becomes 0 = -u + its value.
boundary = [1; n];
select = sparse(boundary, 1:2, 1, n, 2);
M(boundary, :) = 0;
A(boundary, :) = -select';
g = @(t, u) select * exact(t, x(boundary));

tspan = 0:0.25:1;
u0 = exact(0, x);
[U, stats] = phimv_integrate(A, g, tspan, u0, struct('mass', M));

fprintf('t = %4.2f: largest error %.1e\n', [tspan; max(abs(U - exact(tspan, x)))]);
fprintf('%d steps, %d solves\n', stats.steps, stats.solves);

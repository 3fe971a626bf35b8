% The Kuramoto-Sivashinsky equation u_t = -u u_x - u_xx - u_xxxx, with period 32 pi, by a Fourier spectral method.
n = 1024;
period = 32 * pi;
x = period * (0:n - 1)' / n;
u0 = cos(x / 16) .* (1 + sin(x / 16));

% For the coefficients v = fft(u), the linear part is diagonal. A column stands for a diagonal matrix.
k = 2 * pi / period * [0:n / 2, 1 - n / 2:-1]';
A = k.^2 - k.^4;

% The rest is -(u^2)_x / 2. The highest mode is a cosine, whose derivative is zero on the grid.
derivative = 1i * k;
derivative(n / 2 + 1) = 0;
g = @(t, v) derivative .* fft(-0.5 * real(ifft(v)).^2);

tspan = 0:10:30;
[V, stats] = phimv_integrate(A, g, tspan, fft(u0), struct('scheme', 'etdrk4', 'steps', 120));
U = real(ifft(V));

fprintf('t = %2d: max u = %.6f\n', [tspan; max(U)]);
fprintf('%d steps, %d evaluations of g\n', stats.steps, stats.evaluations);

function u = etdrk4_by_hand(d, g, u, h, steps)
    % Krogstad's scheme for u' = d .* u + g(0, u).
    z = h * d;
    half = phi_columns(z / 2);
    whole = phi_columns(z);
    for step = 1:steps
        g_u = g(0, u);
        a = exp(z / 2) .* u + h / 2 * half(:, 1) .* g_u;
        g_a = g(0, a);
        b = a + h * half(:, 2) .* (g_a - g_u);
        g_b = g(0, b);
        euler = exp(z) .* u + h * whole(:, 1) .* g_u;
        c = euler + 2 * h * whole(:, 2) .* (g_b - g_u);
        g_c = g(0, c);
        slope = 2 * (g_a + g_b) - 3 * g_u - g_c;
        curvature = 4 * (g_u - g_a - g_b + g_c);
        u = euler + h * (whole(:, 2) .* slope + whole(:, 3) .* curvature);
    end
end

function columns = phi_columns(z)
    % phi_j(z) in column j, for j = 1, 2, 3.
    [orders, entries] = meshgrid(1:3, z);
    columns = arrayfun(@phi_of, orders, entries);
end
